"""Constants that moved into the class Qgis between QGIS 3.22 and QGIS 4."""

from qgis.core import (
    Qgis,
    QgsProcessing,
    QgsProcessingFeatureSource,
    QgsProcessingParameterDefinition,
    QgsProcessingParameterNumber,
    QgsRasterDataProvider,
    QgsWkbTypes,
)

if Qgis.QGIS_VERSION_INT >= 33600:
    ADVANCED = Qgis.ProcessingParameterFlag.Advanced
    DOUBLE = Qgis.ProcessingNumberParameterType.Double
    ANY_LAYER = Qgis.ProcessingSourceType.MapLayer
    ANY_GEOMETRY = Qgis.ProcessingSourceType.VectorAnyGeometry
    POLYGONS = Qgis.ProcessingSourceType.VectorPolygon
    TABLE = Qgis.ProcessingSourceType.Vector
    UNCHECKED = Qgis.ProcessingFeatureSourceFlag.SkipGeometryValidityChecks
    POLYGON_GEOMETRY = Qgis.GeometryType.Polygon
    NO_GEOMETRY = Qgis.WkbType.NoGeometry
else:
    ADVANCED = QgsProcessingParameterDefinition.FlagAdvanced
    DOUBLE = QgsProcessingParameterNumber.Double
    ANY_LAYER = QgsProcessing.TypeMapLayer
    ANY_GEOMETRY = QgsProcessing.TypeVectorAnyGeometry
    POLYGONS = QgsProcessing.TypeVectorPolygon
    TABLE = QgsProcessing.TypeVector
    UNCHECKED = QgsProcessingFeatureSource.FlagSkipGeometryValidityChecks
    POLYGON_GEOMETRY = QgsWkbTypes.PolygonGeometry
    NO_GEOMETRY = QgsWkbTypes.NoGeometry

if hasattr(Qgis, "RasterResamplingMethod"):
    BILINEAR = Qgis.RasterResamplingMethod.Bilinear
else:
    BILINEAR = QgsRasterDataProvider.ResamplingMethod.Bilinear
