// The village view: a question, its answer, and saving it.

import { byId } from "./shared/dom.js";
import { ask } from "./api.js";
import { zoneList } from "./draw.js";
import { COLOURS, addLayers } from "./map.js";
import { _, language } from "./messages.js";
import { changedSettings, download, showError, showPart, whileWaiting } from "./panel.js";
import { hideAnswer, showAnswer } from "./village_answer.js";
import { placeQuestion, showPlace } from "./village_place.js";

const zones = zoneList({
  keep_out: { label: _("Land to avoid"), what: _("the land to avoid"), style: { color: "#b3261e", weight: 2, fillOpacity: 0.25 } },
  keep_to: { label: _("Land to keep to"), what: _("the land to keep to"), style: { color: COLOURS.ink, weight: 2, dashArray: "8 6", fillColor: "#f0e442" } },
}, () => showPlace(false));
// The last question that was answered, and the last submission that was sent.
let question, answer, sent, isSaved;

function readQuestion() {
  const place = placeQuestion();
  if (!place) {
    byId("scroll").scrollTop = 0;
    return showError(_("First show where your village is: tap it on the map."));
  }
  if (!byId("households").checkValidity()) {
    byId("households").focus();
    return showError(_("Enter the households as a whole number, from 1 to 100,000."));
  }
  const settings = changedSettings(byId("question"));
  const households = byId("households").valueAsNumber;
  const [keep_out, keep_to] = ["keep_out", "keep_to"].map(zones.of);
  return settings && { ...place, households, settings, keep_out, keep_to, language };
}

/** The phone's Back button leads to the step before, and not off the page. */
function show(part) {
  showError();
  showPart(part);
  byId("share").hidden = isSaved || answer?.status === "off_map";
  if (part === "question") {
    hideAnswer();
    showPlace();
  } else if (part === "answer") showAnswer(answer, isSaved);
}

function advance(part) {
  history.pushState(part, "");
  show(part);
}

window.onpopstate = ({ state }) => show(answer && state ? state : "question");
byId("back").onclick = byId("cancel").onclick = () => history.back();
history.replaceState(null, "");

byId("question").onsubmit = async (event) => {
  event.preventDefault();
  const body = readQuestion();
  const found = body && (await whileWaiting(_("Looking for sites…"), () => ask("village", { body })));
  if (!found) return;
  [question, answer, isSaved] = [body, found, false];
  if (!body.community && !body.name) answer.name = "";
  advance("answer");
};

byId("brief").onclick = () =>
  whileWaiting(_("Writing the brief…"), async () => {
    const body = { ...question, name: answer.name.slice(0, 120) };
    download(await ask("village/brief", { body, read: "blob" }), "micro-hydro-brief.html");
  });

byId("share").onclick = () => {
  byId("name").value = answer.name || byId("name").value;
  advance("saving");
};

byId("saving").onsubmit = async (event) => {
  event.preventDefault();
  const [name, contact, note] = ["name", "contact", "note"].map((id) => byId(id).value);
  const entered = { ...question, name, contact, note };
  // The same key for the same entry, so that trying again on a poor connection saves it once.
  if (sent?.text !== JSON.stringify(entered)) {
    sent = { text: JSON.stringify(entered), key: crypto.getRandomValues(new Uint32Array(5)).join("-") };
  }
  const body = { ...entered, retry_key: sent.key };
  const saved = await whileWaiting(_("Saving…"), () => ask("submissions", { body }));
  if (!saved) return;
  [answer.name, isSaved] = [saved.properties.name, true];
  history.back();
};

byId("language").onchange = ({ target }) => location.replace(`?lang=${target.value}`);

addLayers("streams", "communities", "places", "roads", "exclusions");
