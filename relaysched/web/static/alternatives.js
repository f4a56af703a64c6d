// Offers a quote's alternatives. Each is quoted too, so that it can say whom it would disturb.
"use strict";

const NAMES_IN_AN_ALTERNATIVE = 3;

function alternativeText(changes) {
  const { earliest, latest, duration_s: duration, volume_bytes: volume, min_duration_s: least, antennas, splittable, max_pieces: most, ...rest } = changes;
  return joined(
    earliest && latest ? `At ${periodText({ start: earliest, end: latest })}` : (earliest && `From ${dayAndClock(earliest)}`) || (latest && `Ending by ${dayAndClock(latest)}`),
    duration && `Only ${writeLength(duration)}`, volume && `Only ${metric(volume, "B")}`, least && least !== duration && `At least ${writeLength(least)}`,
    antennas !== undefined && `On ${antennas?.join(", ") ?? "any antenna"}`,
    most ? `Split into ${most} pieces` : splittable && "Split into pieces",
    ...Object.entries(rest).map(([key, value]) => (value === null ? `Default ${words(key)}` : `${words(key)} ${JSON.stringify(value)}`)),
  );
}

function disturbanceText(event, quote) {
  const { own, displaced, moved } = effectsOf(event, quote);
  const sentence = (verb, decisions, nameless) => nameList(verb, decisions.map(({ task_id: id }) => idAndSpacecraft(id)), { nameless, most: NAMES_IN_AN_ALTERNATIVE });
  const [first] = piecesAhead(own[0]);
  const effects = [sentence("Displaces", displaced, quote.others_displaced), sentence("Moves", moved, quote.others_moved)].filter(Boolean);
  return `${first ? `${placeText(first)} from ${clock(first.start).slice(0, 5)}. ` : ""}${effects.join(" ") || "Moves nobody."}`;
}

function alternativesView(event, quote, take) {
  // `may_displace` is no field of the task. The form sets it from the quote that follows a click.
  const offers = (quote.alternatives ?? []).map(({ may_displace: _, ...changes }) => inSeconds(changes)).map((changes) => {
    const changed = event.task ? { ...event, task: withoutNulls({ ...event.task, ...changes }) } : { ...event, set: { ...event.set, ...changes } };
    const note = el("span", "note", "Asking what it would move…");
    post("quote", changed).then(
      (answer) => Object.assign(note, { textContent: disturbanceText(changed, answer), className: harmOf(answer) ? "note bad" : "note" }),
      () => (note.textContent = "Click to see what it would move."),
    );
    const offer = button(alternativeText(changes), () => take(changes));
    offer.append(note);
    return offer;
  });
  return offers.length > 0 && el("div", "alternatives", el("span", "label", quote.fits ? "It would be served sooner" : "It would fit instead"), ...offers);
}
