// What the page shows for the chosen language, year, pollutant and province.

const byId = (id) => document.getElementById(id);
const DATA = JSON.parse(byId("data").textContent);
const HEADLINE = ["so2", "nox", "pm", "pm2_5"], MOST_SECTORS = 12, MOST_ROWS = 10, MOST_DOUBTS = 5;
const METHODS = {
  cems: "#1f3a5f", cems_substituted: PALE, stack_test: "#2e8b83", material_balance: "#6f9a4d",
  analogy: "#8f6fb0", coefficient: AMBER, size_fraction: "#b0785a",
};
const PROFILES = { by_own_hours: BLUE, by_monitored_profile: PALE, by_calendar: GREY };

const asked = new URLSearchParams(location.hash.slice(1));
const view = {
  language: (asked.get("language") ?? navigator.language).startsWith("zh") ? "zh" : "en",
  year: asked.get("year"), pollutant: asked.get("pollutant"), province: asked.get("province"),
};

// Data

const year = () => DATA.years[view.year];
const plantOf = (row, column) => year().plants[column][row.plant];
const isShown = (row) => !view.province || view.province === (row.province_code ?? plantOf(row, "province_code"));

// Tables come as columns, and become rows when they are first shown.
function rows(name, pollutant = view.pollutant) {
  const tables = year().of[pollutant];
  if (!Array.isArray(tables[name])) {
    const columns = Object.entries(tables[name]);
    tables[name] = columns[0][1].map((_, place) => {
      const row = {};
      for (const [column, values] of columns) row[column] = values[place];
      return row;
    });
  }
  return tables[name];
}

function totalOf(pollutant) {
  return view.province ? rows("provinces", pollutant).find(isShown) : rows("national", pollutant)[0];
}

function totalsBy(found, key, value) {
  const totals = new Map();
  for (const row of found) totals.set(row[key], (totals.get(row[key]) ?? 0) + row[value]);
  return [...totals].sort((one, other) => other[1] - one[1]);
}

// The largest first. One that has plants in several provinces is their sum.
function enterprises() {
  const found = new Map();
  for (const row of rows("figures").filter(isShown)) {
    const id = plantOf(row, "enterprise_id");
    if (!found.has(id)) found.set(id, { plant: row.plant, sector: row.sector, doubt_t: row.doubt_t, total: 0, measured: 0, gap_count: 0, provinces: [] });
    const whole = found.get(id);
    whole.total += row.total;
    whole.measured += row.total * row.measured_share;
    whole.gap_count += row.gap_count;
    whole.provinces.push(plantOf(row, "province_code"));
  }
  return [...found.values()].sort((one, other) => other.total - one.total);
}

// Words

const say = (key, values = {}) =>
  (DATA.words[view.language][key] ?? key).replace(/\{(\w+)\}/g, (_, name) => values[name]);
const about = (pollutant) => DATA.pollutants.find((each) => each.pollutant === pollutant);
const pollutantName = (pollutant = view.pollutant) =>
  about(pollutant)[view.language].replace(/(?<=O)2/, "₂").replace("NOx", "NOₓ");
const unitName = (pollutant = view.pollutant) => say(`unit.${about(pollutant).unit}`);
const sectorName = (code) => DATA.sectors.find((each) => each.sector === code)?.[view.language] ?? code;
const plantName = (row) => plantOf(row, "enterprise_name") ?? plantOf(row, "enterprise_id");
const count = (number) => number.toLocaleString("en");

function provinceName(code) {
  const province = year().provinces.find((each) => each.province_code === code);
  const name = view.language === "zh" ? province.province_local_name : province.province_name;
  return name ?? (code === "unknown" ? say("unknown") : code);
}

function amount(value) {
  if (value == null) return say("unknown");
  if (value >= 1e9) return value.toLocaleString(view.language, { notation: "compact", maximumSignificantDigits: 4 });
  return value.toLocaleString("en", value >= 100 ? { maximumFractionDigits: 0 } : { maximumSignificantDigits: 3 });
}

// Only all is 100%, and only none is 0%.
function percent(share) {
  if (share == null || Number.isNaN(share)) return "–";
  if (share > 0 && share < 0.001) return "<0.1%";
  return share > 0.999 && share < 1 - 1e-9 ? ">99.9%" : `${(100 * share).toFixed(1)}%`;
}

const brief = (value) =>
  value.toLocaleString(view.language, { notation: value < 1e6 ? "standard" : "compact", maximumSignificantDigits: 3 });
const interval = (row) => row.p97_5 == null ? "" : say("report.interval", { low: amount(row.p2_5), high: amount(row.p97_5) });
const remark = (key, values) => element("p", { className: "remark" }, say(key, values));
const starred = (row) => amount(row.emitted) + (row.gap_count && row.emitted != null ? "*" : "");
const byEmitted = (one, other) => (other.emitted ?? -1) - (one.emitted ?? -1);

// Panels. Each is given its width, and returns its contents, or nothing if it has no data.

function ranked(found, describe) {
  if (!found.length) return null;
  const drawn = bars(found.map((row) => ({
    value: row.emitted, low: row.p2_5, high: row.p97_5, text: starred(row), tip: interval(row),
    aside: row.doubt_t ? say("report.doubt_aside", { amount: amount(row.doubt_t) }) : null, ...describe(row),
  })));
  return [drawn, found.some((row) => row.gap_count) ? remark("report.starred") : null];
}

const PANELS = {
  doubts() {
    const found = rows("doubts").filter(isShown), shown = found.slice(0, MOST_DOUBTS);
    if (!found.length) return [element("p", {}, say(totalOf(view.pollutant)?.doubt_t === null ? "report.doubts_unknown" : "report.no_doubts"))];
    const more = sum([...new Map(found.map((row) => [row.province_code, row.of_province])).values()]) - shown.length;
    const suffix = view.language === "zh" ? "_zh" : "", { enterprise_id: ids, enterprise_name: names } = year().plants;
    return [
      table([say("enterprise_name"), say("unit_id"), `${say("at_stake_t")} (${unitName()})`, say("evidence")], shown.map((row) => [
        names[ids.indexOf(row.enterprise_id)] ?? row.enterprise_id, row.unit_id, amount(row.at_stake_t),
        element("span", {}, row[`evidence${suffix}`], element("small", {}, row[`action${suffix}`])),
      ]), [2]),
      more ? remark("report.more_doubts", { count: count(more) }) : null,
    ];
  },

  provinces: () => ranked([...rows("provinces")].sort(byEmitted), (row) => ({
    name: provinceName(row.province_code),
    chosen: row.province_code === view.province,
    colour: isShown(row) ? PALE : GREY,
  })),

  sectors() {
    const found = (view.province ? rows("province_sectors").filter(isShown) : [...rows("sectors")]).sort(byEmitted);
    if (found.length > MOST_SECTORS) {
      const rest = found.splice(MOST_SECTORS - 1), known = rest.filter((row) => row.emitted != null);
      const emitted = known.length ? sum(known.map((row) => row.emitted)) : null;
      found.push({ emitted, gap_count: sum(rest.map((row) => row.gap_count)), doubt_t: sum(rest.map((row) => row.doubt_t)), others: rest.length });
    }
    const namesakes = (code) => found.filter((row) => sectorName(row.sector) === sectorName(code)).length;
    const name = ({ sector, others }) => others ? say("report.others", { count: others })
      : namesakes(sector) > 1 ? `${sectorName(sector)} ${sector}` : sectorName(sector);
    return ranked(found, (row) => ({ name: name(row), colour: PALE }));
  },

  months(width) {
    const found = rows("months").filter(isShown), profiles = Object.keys(PROFILES);
    const months = Array.from({ length: 12 }, (_, month) =>
      profiles.map((name) => sum(found.filter((row) => row.month === month + 1).map((row) => row[name]))));
    const high = 1.08 * largest(months.map(sum));
    if (!high) return null;
    const plot = new Plot(width, 230, say("report.months"));
    const name = (month) => new Date(2001, month).toLocaleString(view.language, { month: width < 420 ? "narrow" : "short" });
    plot.axes(
      { low: -0.5, high: 11.5, marks: [...months.keys()], label: name, bare: true },
      { low: 0, high, marks: ticks(0, high, 6), label: brief },
    );
    const half = 0.36 * (plot.x(1) - plot.x(0));
    months.forEach((parts, month) => {
      parts.forEach((part, place) => {
        const top = plot.y(sum(parts.slice(0, place + 1)));
        plot.pen.fillStyle = PROFILES[profiles[place]];
        plot.pen.fillRect(plot.x(month) - half, top, 2 * half, plot.y(0) - plot.y(part));
      });
      plot.spots.push({ x: plot.x(month), reach: half, tip: () => `${name(month)}: ${amount(sum(parts))} ${unitName()}` });
    });
    const used = profiles.filter((_, place) => months.some((parts) => parts[place]));
    return [plot.canvas, legend(used.map((profile) => [PROFILES[profile], say(profile)]))];
  },

  methods() {
    const totals = totalsBy(rows("methods").filter(isShown), "method", "emitted");
    const whole = sum(totals.map(([, value]) => value));
    return totals.length && [bars(totals.map(([method, value]) => ({
      name: say(method), value, colour: METHODS[method], text: percent(value / whole), tip: `${amount(value)} ${unitName()}`,
    })))];
  },

  map(width) {
    const found = rows("figures").filter(isShown);
    const placed = found.filter((row) => plantOf(row, "longitude") != null);
    const lost = found.filter((row) => plantOf(row, "longitude") == null);
    const missing = lost.length
      ? remark("report.unplaced", { count: count(lost.length), amount: amount(sum(lost.map((row) => row.total))), unit: unitName() })
      : null;
    if (!placed.length) return missing && [missing];

    const plot = new Plot(width, 380, say("report.map"), { left: 44 });
    const [across, up] = ["longitude", "latitude"].map((column) => {
      const degrees = placed.map((row) => plantOf(row, column));
      const [low, high] = [smallest(degrees), largest(degrees)];
      return { middle: (low + high) / 2, span: Math.max(1.18 * (high - low), 1) };
    });
    // A kilometre is as long across as it is up.
    const shape = (plot.right - plot.left) / (plot.bottom - plot.top) / Math.max(Math.cos((up.middle * Math.PI) / 180), 0.2);
    up.span = Math.max(up.span, across.span / shape);
    across.span = up.span * shape;
    const axis = ({ middle, span }, signs) => {
      const [low, high] = [middle - span / 2, middle + span / 2];
      return { low, high, marks: ticks(low, high, 6), label: (mark) => `${Math.abs(mark)}°${signs[Number(mark < 0)]}` };
    };
    plot.axes(axis(across, "EW"), axis(up, "NS"));
    const widest = Math.min(18, 260 / Math.sqrt(placed.length)), most = placed[0].total || 1;
    plot.dots(placed.map((row) => ({
      x: plantOf(row, "longitude"), y: plantOf(row, "latitude"),
      radius: Math.max(widest * Math.sqrt(row.total / most), widest / 8, 0.5),
      colour: row.measured_share > 0 ? BLUE : AMBER,
      tip: () => `${plantName(row)}\n${amount(row.total)} ${unitName()}`,
    })));
    return [plot.canvas, legend([[BLUE, say("report.monitored")], [AMBER, say("report.unmonitored")]]), missing];
  },

  pairs(width) {
    const found = rows("pairs").filter(isShown), drawn = found.filter((row) => row.cems_t > 0 && row.estimate_t > 0);
    const zeros = found.length > drawn.length ? remark("report.zeros", { count: count(found.length - drawn.length) }) : null;
    if (!drawn.length) return zeros && [zeros];

    const powers = drawn.flatMap((row) => [Math.log10(row.cems_t), Math.log10(row.estimate_t)]);
    const [low, high] = [Math.floor(smallest(powers) - 0.05), Math.ceil(largest(powers) + 0.05)];
    const axis = { low, high, marks: ticks(low, high, Math.min(high - low, 7)), label: (power) => brief(10 ** power) };
    const plot = new Plot(width, 380, say("report.pairs"), { bottom: 42, top: 28 });
    plot.axes(axis, axis);
    plot.text(say("report.calculated_axis"), plot.right, plot.bottom + 36, "right");
    plot.text(say("report.measured_axis"), 0, 12, "left");
    const apart = Math.log10(3);
    plot.line(plot.x(low), plot.y(low), plot.x(high), plot.y(high), SOFT);
    plot.line(plot.x(low + apart), plot.y(low), plot.x(high), plot.y(high - apart), SOFT, [3, 4]);
    plot.line(plot.x(low), plot.y(low + apart), plot.x(high - apart), plot.y(high), SOFT, [3, 4]);
    const isNear = (row) => Math.abs(Math.log10(row.cems_t / row.estimate_t)) <= apart;
    plot.dots(drawn.map((row) => ({
      x: Math.log10(row.estimate_t), y: Math.log10(row.cems_t),
      radius: drawn.length > 2000 ? 1 : drawn.length > 200 ? 2.5 : 5,
      colour: isNear(row) ? BLUE : AMBER,
      tip: () => `${plantName(row)} ${row.stack_id}\n${say("report.pair", { measured: amount(row.cems_t), calculated: amount(row.estimate_t) })}`,
    })));
    return [plot.canvas, remark("report.near", { near: count(drawn.filter(isNear).length), count: count(drawn.length) }), zeros];
  },

  top() {
    const found = enterprises().slice(0, MOST_ROWS), whole = totalOf(view.pollutant)?.emitted;
    const headings = ["", "enterprise_name", "province", "sector", "emitted", "report.share", "measured_share", "gap_count", "doubt_t"].map((key) => say(key));
    headings[4] += ` (${unitName()})`;
    return found.length && [table(headings, found.map((row, place) => [
      place + 1, plantName(row), row.provinces.map(provinceName).join(" / "), sectorName(row.sector),
      amount(row.total), percent(row.total / whole), percent(row.measured / row.total), row.gap_count, amount(row.doubt_t),
    ]), [4, 5, 6, 7, 8])];
  },

  gaps() {
    const reasons = totalsBy(rows("gaps").filter(isShown), view.language === "zh" ? "reason_zh" : "reason", "gap_count");
    if (!reasons.length) return [element("p", {}, say("report.no_gaps"))];
    const rest = reasons.splice(MOST_ROWS);
    if (rest.length) reasons.push([say("report.others", { count: rest.length }), sum(rest.map(([, gaps]) => gaps))]);
    return [table([say("reason"), say("gap_count")], reasons.map(([reason, gaps]) => [reason, count(gaps)]), [1])];
  },

  checks() {
    const warnings = year().checks.filter((check) => !check.passed);
    const passed = say("report.passed", { passed: year().checks.length - warnings.length, warnings: warnings.length });
    return [element("p", {}, passed), ...warnings.map((check) =>
      element("details", {}, element("summary", { className: "warn" }, say(check.name)), element("p", {}, check.detail)))];
  },
};

// The page

function card(pollutant) {
  const total = totalOf(pollutant), isKnown = total?.emitted != null;
  const unsized = sum(rows("unsized", pollutant).filter(isShown).map((row) => row.sources));
  return element(
    "button",
    { className: "card", ariaPressed: String(pollutant === view.pollutant), onclick: () => show({ pollutant }) },
    element("span", { className: "name" }, pollutantName(pollutant)),
    element("strong", {}, total ? amount(total.emitted) : "–", isKnown ? element("small", {}, ` ${unitName(pollutant)}`) : null),
    isKnown ? element("span", {}, interval(total)) : null,
    total?.measured_share == null ? null : element("span", {}, say("report.measured", { share: percent(total.measured_share) })),
    total?.doubt_t ? element("span", { className: "warn" }, say("report.in_doubt", { amount: amount(total.doubt_t), unit: unitName(pollutant) })) : null,
    total?.gap_count ? element("span", { className: "warn" }, say("report.too_low", { count: count(total.gap_count) })) : null,
    unsized ? element("span", { className: "warn" }, say("report.unsized", { count: count(unsized) })) : null,
  );
}

function summary() {
  const total = totalOf(view.pollutant), sectors = view.province ? rows("province_sectors").filter(isShown) : rows("sectors");
  const values = {
    year: view.year, pollutant: pollutantName(), unit: unitName(), amount: amount(total?.emitted),
    place: view.province ? say("report.place", { province: provinceName(view.province) }) : "",
  };
  if (total?.emitted == null) return say("report.no_figure", values);
  const leader = (key, found, name) => {
    const [first] = [...found].sort(byEmitted);
    return found.length > 1 && first.emitted ? say(key, { name: name(first), share: percent(first.emitted / total.emitted) }) : "";
  };
  return [
    say("report.summary", values),
    view.province ? "" : leader("report.first_province", rows("provinces"), (row) => provinceName(row.province_code)),
    leader("report.first_sector", sectors, (row) => sectorName(row.sector)),
  ].filter(Boolean).join(view.language === "zh" ? "" : " ");
}

// Fill a picker, and fall back on `otherwise` where the view asks for what is not there.
function offer(name, choices, otherwise) {
  if (!choices.some(([value]) => value === view[name])) view[name] = otherwise;
  byId(name).replaceChildren(...choices.map(([value, text]) => new Option(text, value, false, value === view[name])));
  byId(name).onchange = (event) => show({ [name]: event.target.value });
}

function showFrame() {
  const { made, plants } = year(), shown = plants.units.filter((_, plant) => isShown({ plant }));
  const place = view.province ? provinceName(view.province) : say("report.all_provinces");
  document.documentElement.lang = view.language === "zh" ? "zh-CN" : "en";
  document.title = byId("heading").textContent = say("report.title", { year: view.year });
  for (const each of document.querySelectorAll("[data-word]")) {
    each.textContent = say(each.dataset.word, view.pollutant ? { pollutant: pollutantName(), unit: unitName() } : {});
  }
  byId("label").textContent = made.label ?? "";
  byId("scope").textContent = say("report.scope", { place, plants: count(shown.length), units: count(sum(shown)) });
  byId("language").textContent = view.language === "zh" ? "English" : "中文";
  const facts = { release: DATA.release, built: made.built.slice(0, 10), coefficient_version: made.coefficient_version, gap_fill: made.gap_fill };
  byId("facts").textContent = Object.entries(facts).map(([key, fact]) => `${say(key)} ${fact}`).join(" · ");
}

function show(changes = {}) {
  Object.assign(view, changes);
  const years = Object.keys(DATA.years);
  offer("year", years.map((each) => [each, each]), String(DATA.opening_year));
  const pollutants = Object.keys(year().of);
  offer("pollutant", pollutants.map((each) => [each, pollutantName(each)]), pollutants[0]);
  const provinces = year().provinces.map(({ province_code: code }) => [code, provinceName(code)]);
  offer("province", [["", say("report.all_provinces")], ...provinces], "");
  showFrame();

  const cards = pollutants.filter((each) => HEADLINE.includes(each) || each === view.pollutant);
  byId("cards").replaceChildren(...cards.map(card));
  byId("summary").textContent = view.pollutant ? summary() : say("report.nothing");
  for (const [name, panel] of Object.entries(PANELS)) {
    byId(name).hidden = !view.pollutant && name !== "checks";
    const body = byId(name).querySelector(".body");
    const contents = (!byId(name).hidden && panel(body.clientWidth)) || [remark("report.nothing")];
    body.replaceChildren(...contents.filter(Boolean));
  }
  if (Object.keys(changes).length) history.replaceState(null, "", `#${new URLSearchParams(view)}`);
}

byId("language").onclick = () => show({ language: view.language === "zh" ? "en" : "zh" });
window.onresize = () => show();
show();
