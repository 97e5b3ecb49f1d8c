// Starts the page of an appraisal without a map.

import "./print.js";
import { drawUnmappedSheets } from "./unmapped_sheets.js";
import { unpack } from "./unpack.js";

drawUnmappedSheets(await unpack());
document.body.dataset.ready = "true";
