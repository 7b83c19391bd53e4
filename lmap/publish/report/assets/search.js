// Finding a town, a zone or a station by part of any of its names, whatever their accents, or a place by coordinates.
const bare = (text) => text.normalize("NFKD").replace(/\p{M}/gu, "").toLowerCase().replace(/[^\p{L}\p{N}]+/gu, " ").trim();

// "-70.65 -33.45", as lmap query takes it; a decimal comma will do.
function typedPlace(text) {
  const found = text.replaceAll("−", "-").trim().match(/^([-+]?\d+(?:[.,]\d+)?)(?:\s*[;,]?\s+|;|(?<=\.\d+),)([-+]?\d+(?:[.,]\d+)?)$/);
  const at = found?.slice(1).map((part) => Number(part.replace(",", ".")));
  const point = at && Math.abs(at[0]) <= 360 && Math.abs(at[1]) <= 90 && pointAt(at);
  return point ? { ...point, name: placeText([turn(at[0]), at[1]], 3), about: words.coordinates } : null;
}

function matches(text, places) {
  const wanted = bare(text), typed = typedPlace(text);
  if (!wanted) return [];
  const ranks = [[], [], [], [], [], []];
  for (const place of places) {
    const key = (place.key ??= ` ${bare(place.name)} `);
    const others = (place.otherKeys ??= place.spellings.map((name) => `| ${bare(name)} |`).join(""));
    const tests = [
      key === ` ${wanted} `, others.includes(`| ${wanted} |`), key.startsWith(` ${wanted}`),
      others.includes(`| ${wanted}`), key.includes(` ${wanted}`), key.includes(wanted),
    ];
    ranks[tests.indexOf(true)]?.push(place);
  }
  return [...(typed ? [typed] : []), ...ranks.flat()].slice(0, 8);
}

function startSearch(places, choose) {
  const box = byId("search"), list = byId("found");
  let found = [], current = 0;
  const open = (shown) => {
    list.hidden = !shown;
    box.setAttribute("aria-expanded", shown);
  };
  const pick = (place) => {
    open(false);
    box.value = "";
    box.blur();
    choose(place);
  };
  const show = () => {
    const items = found.map((place, n) => {
      const item = element("li", { id: `found-${n}`, onclick: () => pick(place) }, place.name, element("small", {}, place.about));
      item.setAttribute("role", "option");
      item.setAttribute("aria-selected", n === current);
      return item;
    });
    list.replaceChildren(...(items.length ? items : [element("li", { className: "note" }, words.nothing)]));
    box.setAttribute("aria-activedescendant", items[current]?.id ?? "");
    open(box.value.trim() !== "");
  };
  box.oninput = box.onfocus = () => {
    [found, current] = [matches(box.value, places), 0];
    show();
  };
  box.onblur = () => open(false);
  list.onmousedown = (event) => event.preventDefault(); // or the list would shut before its click
  box.onkeydown = (event) => {
    const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
    if (event.key === "Enter" && found.length) pick(found[current]);
    if (!step || !found.length) return;
    event.preventDefault();
    current = (current + step + found.length) % found.length;
    show();
  };
}
