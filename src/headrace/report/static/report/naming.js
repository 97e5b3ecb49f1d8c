// What a plant is called, and whether it counts. Given sites have names, and may be rivals.

export const titleOf = (plants, row) => plants.name?.[row] || `Plant ${plants.plant_id[row]}`;

export function whereIs(plants, row) {
  const [river, place] = [plants.river?.[row], plants.place?.[row]];
  return [river, place && `${river ? "near" : "Near"} ${place}`].filter(Boolean).join(", ");
}

export const isCounted = (plants, row) => plants.in_best_set?.[row] !== "no";
