"""Why a node has no plant."""

from typing import Any

import numpy as np

from headrace.arrays import Bools, Ints
from headrace.stages.siting.plan import Plan


def explain_nodes(plan: Plan) -> tuple[Ints, Any]:
    """For each node, the plant that uses it (0 for none), and else why no plant starts there.

    The reason is the rule that stops the last of the candidates with their intake at the node.
    """
    search, chosen = plan.search, plan.chosen_candidates
    sites, blocked = search.sites(chosen), plan.constraints.reason
    outside = ~plan.areas.inside if plan.areas else np.zeros(len(blocked), np.bool_)
    plant_id = search.bypassing(chosen)
    ends = np.flatnonzero(plant_id[sites.powerhouse] == 0)
    plant_id[sites.powerhouse[ends]] = ends + 1
    reason = np.where(outside, "outside the area", blocked).astype(object)

    def blame(text: Any, nodes: Bools | Ints) -> None:
        guilty = np.zeros(len(reason), np.bool_)
        guilty[nodes] = True
        guilty &= (reason == "") & (plant_id == 0)
        reason[guilty] = text if isinstance(text, str) else text[guilty]

    next_node = search.network.next_node
    obstacle = np.where(outside, "the area's border", blocked)[next_node]
    obstacle = np.where(next_node < 0, "the river's end", obstacle).astype(object)
    blame("no room above " + obstacle, obstacle != "")
    most_kept = search.most_by_intake(search.rules_kept)
    blame(np.array([*search.reasons, ""], object)[most_kept], most_kept < len(search.reasons))
    has_value, pays = plan.choice.outcomes((reason == "") & (plant_id == 0))
    blame("no turbine or no net head", ~has_value)
    blame("unprofitable", ~pays)
    for near in search.too_close(sites.intake, sites.powerhouse):
        blame("spacing", near)
    blame("the cap" if plan.study.siting.is_capped else "a better plant nearby", plant_id == 0)
    return plant_id, reason
