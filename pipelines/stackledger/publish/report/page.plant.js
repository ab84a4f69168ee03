// One enterprise. Every listed one has its totals; the largest and the most doubtful have the rest too.

async function openPlant() {
  const entries = (await openBlock("names")).rows("names").filter((row) => row.enterprise_id === view.plant);
  if (!entries.length) return null;
  const provinces = await Promise.all(entries.map((row) => openBlock(`place/${row.province_code}`)));
  return { ...entries[0], provinces, page: await openBlock(`page/${entries[0].page}`) };
}

const isOwn = (plant) => plant.enterprise_id === view.plant;
const plantTotal = (pollutant) =>
  enterprises(now.plant.provinces.flatMap((block) => block.rows("figures", pollutant).filter((row) => isOwn(row.plant))))[0];
const measure = (value, unit) => (value == null ? null : `${count(value)} ${unit}`);
const dateOf = (day) => new Date(Date.UTC(view.year, 0, day + 1));

// A chart of days, whose months are marked where they begin.
function dayPlot(width, height, title, days, up, tip) {
  const plot = new Plot(width, height, title, { top: 26 });
  const starts = [...Array(days).keys()].filter((day) => dateOf(day).getUTCDate() === 1);
  const label = (day) => dateOf(day).toLocaleString(view.language, { month: width < 560 ? "narrow" : "short", timeZone: "UTC" });
  plot.axes({ low: 0, high: days, marks: starts, label }, { low: 0, marks: ticks(0, up.high, 4), label: brief, ...up });
  plot.text(title, 0, 12, "left");
  const across = plot.x(1) - plot.x(0);
  for (let day = 0; day < days; day++) plot.spots.push({ x: plot.x(day + 0.5), reach: across, tip: () => tip(day) });
  // Layers are pairs of a colour and a value for each day. Edges fall on half pixels, which leaves no seams.
  plot.pile = (layers) => {
    const edge = (day) => Math.round(2 * plot.x(day)) / 2;
    for (let day = 0; day < days; day++) {
      let base = 0;
      for (const [colour, values] of layers) {
        const top = base + (values[day] ?? 0);
        plot.pen.fillStyle = colour;
        plot.pen.fillRect(edge(day), plot.y(top), edge(day + 1) - edge(day), plot.y(base) - plot.y(top));
        base = top;
      }
    }
  };
  return plot;
}

function stackDays(series, width) {
  const days = series.measured.length, limit = series.limit_mg_m3;
  const tip = (day) => [
    dateOf(day).toISOString().slice(0, 10),
    series.measured[day] && `${say("cems")}: ${amount(series.measured[day])} kg`,
    series.filled[day] && `${say("cems_substituted")}: ${amount(series.filled[day])} kg`,
    ...["stopped", "substituted", "unfilled"].map((state) => series[state][day] && `${say(`plant.${state}`)}: ${series[state][day]} h`),
    series.peak[day] == null ? null : `${say("plant.peak")}: ${amount(series.peak[day])} mg/m³`,
  ].filter(Boolean).join("\n");

  const high = 1.08 * largest(series.measured.map((kg, day) => kg + series.filled[day])) || 1;
  const mass = dayPlot(width, 170, say("plant.mass_axis"), days, { high }, tip);
  mass.pile([[BLUE, series.measured], [PALE, series.filled]]);
  const hours = dayPlot(width, 96, say("plant.hours_axis"), days, { high: 24, marks: [0, 12, 24] }, tip);
  hours.pile([[AMBER, series.unfilled], [PALE, series.substituted], ["#aab2bb", series.stopped]]);
  const keys = [[BLUE, say("cems")], [PALE, say("plant.substituted")], [AMBER, say("plant.unfilled")], ["#aab2bb", say("plant.stopped")]];
  const counts = Object.fromEntries(["valid", "stopped", "substituted", "unfilled"].map((state) => [state, count(series[`${state}_hours`])]));
  const parts = [element("p", { className: "caption" }, say("plant.hours", counts)), legend(keys), mass.canvas, hours.canvas];

  if (series.peak.some((value) => value != null)) {
    const axis = series.reference_o2_pct == null ? say("plant.peak_axis") : say("plant.corrected_axis", { o2: series.reference_o2_pct });
    const peaks = dayPlot(width, 170, axis, days, { high: 1.1 * largest([...series.peak, limit]) || 1 }, tip);
    const isAbove = (value) => limit != null && value > limit;
    peaks.pile([
      [BLUE, series.peak.map((value) => (isAbove(value) ? limit : value))],
      [RED, series.peak.map((value) => (isAbove(value) ? value - limit : 0))],
    ]);
    if (limit != null) peaks.line(peaks.left, peaks.y(limit), peaks.right, peaks.y(limit), INK, [5, 4]);
    parts.push(peaks.canvas, limit == null ? null : remark("plant.dashed"));
  }
  return [element("h3", {}, say("plant.stack", { stack: series.stack_id })), ...parts, limitRemark(series)];
}

function limitRemark(series) {
  const { limit_mg_m3: limit, exceedance_hours: above } = series;
  return element("p", { className: above ? "remark warn" : "remark" }, sentences([
    limit == null ? say("plant.no_limit") : say("plant.limit", { limit: count(limit), standard: term(series.standard), status: term(series.status) }),
    above == null ? "" : say("plant.above", { above: count(above), judged: count(series.judged_hours) }),
    series.note ? say("plant.limit_note", { note: inLanguage(series, "note") }) : "",
  ]));
}

// A line that is indented is a step of the one above it.
const working = (lines) => element("div", { className: "working" },
  ...lines.map((line) => element("div", { className: line.startsWith(" ") ? "step" : "" }, line.trim())));

const PLANT = {
  totals() {
    const found = pollutantsOfYear().map(plantTotal).filter(Boolean), isCompared = found.some((row) => row.before != null);
    const before = isCompared ? [String(view.year - 1), say("report.change", { year: view.year - 1 })] : [];
    return found.length && [
      table([...["pollutant", "unit", "emitted", "measured_share", "gap_count", "doubt_t"].map((key) => say(key)), ...before], found.map((row) => [
        element("button", { className: "link", onclick: () => show({ pollutant: row.pollutant }) }, pollutantName(row.pollutant)),
        unitName(row.pollutant), starred(row), percent(row.measured / row.emitted), row.gap_count, amount(row.doubt_t),
        ...(isCompared ? [amount(row.before), plantChange(row)] : []),
      ]), [2, 3, 4, 5, 6, 7]),
      found.some((row) => row.gap_count && row.emitted != null) ? remark("report.starred") : null,
      found.some((row) => row.is_unlike) ? remark("report.unlike") : null,
    ];
  },

  units: () => [table(["unit_id", "plant.kind", "sector", "plant.fuels", "plant.size", "plant.operating_hours"].map((key) => say(key)),
    now.plant.page.rows("units").map((row) => [
      row.unit_id, row.source_type ? term(row.source_type) : "–", sectorName(row.sector), listed([...(row.products ?? []), ...(row.fuels ?? [])].map(term)) || "–",
      measure(row.capacity_mw, "MW") ?? measure(row.steam_tph, "t/h") ?? "–", row.operating_hours == null ? "–" : amount(row.operating_hours),
    ]), [4, 5])],

  stacks() {
    const found = now.plant.page.rows("stacks"), names = (pollutants) => listed(pollutants.map((each) => pollutantName(each))) || "–";
    return found.length && [table(["stack_id", "unit_id", "cems", "stack_test", "plant.height", "plant.diameter"].map((key) => say(key)),
      found.map((row) => [
        row.stack_id, listed(row.unit_ids) || "–", names(row.monitored), names(row.tested),
        measure(row.height_m, "m") ?? "–", measure(row.diameter_m, "m") ?? "–",
      ]), [4, 5])];
  },

  noise: () => [table(["unit_id", "equipment", "equipment_count", "level_db", "reduction_db", "emitted_db", "note"].map((key) => say(key)),
    now.plant.page.rows("noise").map((row) => [
      row.unit_id, row.equipment, row.equipment_count ?? "–", amount(row.level_db), row.reduction_db ?? "–", amount(row.emitted_db), inLanguage(row, "note") ?? "",
    ]), [2, 3, 4, 5])],

  doubts() {
    const found = now.plant.page.rows("doubts"), history = now.plant.page.parts.working.history[view.language];
    const wasSought = pollutantsOfYear().map(plantTotal).some((row) => row?.doubt_t != null);
    return [
      found.length ? table(["unit_id", "pollutant", "at_stake_t", "decided", "evidence"].map((key) => say(key)), found.map((row) => [
        row.unit_id, pollutantName(row.pollutant), `${amount(row.at_stake_t)} ${unitName(row.pollutant)}`, say(row.decided ? "yes" : "no"), evidence(row),
      ]), [2]) : element("p", {}, say(wasSought ? "report.no_doubts" : "report.doubts_unknown")),
      ...history.map((line) => element("p", { className: "remark" }, line)),
    ];
  },

  days(width) {
    const found = now.plant.page.rows("series", view.pollutant);
    return found.length ? found.flatMap((series) => stackDays(series, width)) : [element("p", {}, say("plant.unmonitored", { pollutant: pollutantName() }))];
  },

  arithmetic: () => !now.plant.page.parts.working.figures ? [remark("plant.no_arithmetic")] : now.plant.page.rows("units").flatMap(({ unit_id }) => [
    element("h3", {}, say("plant.unit", { unit: unit_id })),
    ...now.plant.page.parts.working.figures.filter((figure) => figure.unit_id === unit_id).map((figure) => {
      const [heading, ...lines] = figure[view.language];
      return element("details", { open: figure.pollutant === view.pollutant }, element("summary", {}, heading), working(lines));
    }),
  ]),
};

function plantPage() {
  if (!now.plant) {
    return { heading: view.plant, scope: view.year, summary: say("plant.absent", { year: view.year, id: view.plant }), cards: [], panels: [] };
  }
  const sites = now.plant.provinces.flatMap((block) => block.rows("plants").filter(isOwn).map((site) => ({ ...site, block })));
  const where = ({ place, block }) => [provinceName(place), ...[parentOf(place), place].map((part) =>
    block.rows("places").find((row) => row.place === part)?.[view.language])].filter(Boolean).join(" ");
  const isLacking = { days: !view.pollutant, noise: !now.plant.page?.rows("noise").length };
  const panels = Object.entries(PLANT).filter(([name]) => name === "totals" || (now.plant.page && !isLacking[name]));
  return {
    heading: plantName(now.plant),
    scope: [view.year, view.plant, [...new Set(sites.map(where))].join(" / ")].join(" · "),
    cards: [],
    summary: now.plant.page ? "" : say("plant.no_page", { pages: count(year().pages), id: view.plant }),
    panels: panels.map(([name, draw]) => ({ name, draw, key: `plant.${name}`, isWide: !["units", "stacks"].includes(name) })),
  };
}
