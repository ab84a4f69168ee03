// Finds an enterprise by any parts of its name or identifier.

const MOST_FOUND = 20;
const folded = (text) => text.normalize("NFKD").replace(/\p{M}/gu, "").toLowerCase().replaceAll("đ", "d");

async function search() {
  const names = (await openBlock("names")).rows("names");
  const parts = folded(byId("search").value).split(/\s+/).filter(Boolean), found = new Map();
  for (const row of parts.length ? names : []) {
    row.folded ??= folded(`${row.enterprise_name ?? ""} ${row.enterprise_id}`);
    if (!found.has(row.enterprise_id) && parts.every((part) => row.folded.includes(part))) found.set(row.enterprise_id, row);
  }
  const isExact = (row) => [row.enterprise_id, row.enterprise_name ?? ""].some((name) => folded(name) === parts.join(" "));
  const shown = [...new Set([...[...found.values()].filter(isExact), ...found.values()])].slice(0, MOST_FOUND);
  const { listed } = year(), plants = placeRow("")?.plants ?? 0;
  byId("found").hidden = !parts.length;
  byId("found").replaceChildren(...[
    ...shown.map((row) => element("button", { type: "button", onclick: () => showPlant(row) },
      plantName(row), element("small", {}, `${row.enterprise_id} · ${placeName(row.province_code)}`))),
    found.size ? null : remark("search.none"),
    found.size > shown.length ? remark("search.more", { count: count(found.size - shown.length) }) : null,
    listed < plants ? remark("search.some", { listed: count(listed), plants: count(plants) }) : null,
  ].filter(Boolean));
}

function closeSearch() {
  byId("search").value = "";
  byId("found").hidden = true;
}

byId("search").oninput = search;
byId("search").parentElement.onkeydown = async (event) => {
  // Enter also ends the typing of a Chinese word, and must not then open a plant.
  if (event.isComposing) return;
  const stops = [byId("search"), ...byId("found").querySelectorAll("button")], step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
  if (step) {
    event.preventDefault();
    stops[stops.indexOf(event.target) + step]?.focus();
  } else if (event.key === "Escape") {
    closeSearch();
  } else if (event.key === "Enter" && event.target === stops[0]) {
    await search();
    byId("found").querySelector("button")?.click();
  }
};
document.addEventListener("click", (event) => event.target.closest("search") || (byId("found").hidden = true));
