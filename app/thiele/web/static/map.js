// Pan and zoom for the map that the server drew. Marks keep their size on the screen.

const FULL_WIDTH = 860; // The map's width on a wide screen, for which the server sizes the dots.
const PRINTED_WIDTH = 720; // About what A4 and Letter leave between their margins.
// The width of a letter in a label, and the height of a label, in pixels.
const [LETTER, LINE] = [7.5, 16];
// More labels than this would hide the clients.
const MOST_LABELS = 60;

const map = document.querySelector("#map");
const home = Object.fromEntries(["x", "y", "width", "height"].map((name) => [name, map.viewBox.baseVal[name]]));
const pointers = new Map();
let view = { ...home };

// Sizes the dots, sites, labels and scale bar for a map that is `width` pixels wide.
function drawMarks(width) {
  const unitsPerPixel = view.width / width;
  // On a narrow map, dots of their full size would run together until it is zoomed in.
  const shrink = Math.min(Math.sqrt(home.width / unitsPerPixel / FULL_WIDTH), 1);
  for (const dots of map.querySelectorAll(".clients")) dots.setAttribute("stroke-width", dots.dataset.width * shrink);
  const inView = [];
  for (const site of map.querySelectorAll(".site")) {
    const [x, y] = [Number(site.dataset.x), Number(site.dataset.y)];
    site.setAttribute("transform", `translate(${x} ${y}) scale(${unitsPerPixel})`);
    const label = site.querySelector("text");
    label.classList.add("hidden");
    const isInView = x > view.x && x < view.x + view.width && y > view.y && y < view.y + view.height;
    if (isInView) inView.push({ label, x: (x - view.x) / unitsPerPixel, y: (y - view.y) / unitsPerPixel });
  }
  showLabels(inView, width, view.height / unitsPerPixel);
  showScale(unitsPerPixel, width);
}

// A label goes on the first side of its site where it covers nothing, or else stays hidden. The busiest
// sites come first. All lengths are in pixels, and a box is given by its centre.
function showLabels(sites, width, height) {
  const overlap = (one, other) => Math.abs(one.x - other.x) < (one.width + other.width) / 2 && Math.abs(one.y - other.y) < LINE;
  // Labels avoid the sites' rings, unless there are so many rings that no label would find room.
  const taken = sites.length > MOST_LABELS ? [] : sites.map(({ x, y }) => ({ x, y, width: LINE }));
  let shown = 0;
  for (const { label, x, y } of sites) {
    const length = LETTER * label.textContent.length + 4;
    const [aside, above] = [(length + LINE) / 2 + 1, LINE + 1];
    const within = Math.min(Math.max(x, length / 2), width - length / 2);
    const box = [[within, y - above], [within, y + above], [x + aside, y], [x - aside, y]]
      .map(([x, y]) => ({ x, y, width: length }))
      .filter((each) => each.x >= length / 2 && each.x <= width - length / 2 && each.y >= LINE / 2 && each.y <= height - LINE / 2)
      .find((each) => !taken.some((other) => overlap(each, other)));
    if (!box) continue;
    label.setAttribute("x", box.x - x);
    label.setAttribute("y", box.y - y);
    label.classList.remove("hidden");
    taken.push(box);
    if (++shown === MOST_LABELS) return;
  }
}

function showScale(unitsPerPixel, width) {
  const perPixel = unitsPerPixel * Number(map.dataset.scale);
  const power = 10 ** Math.floor(Math.log10(120 * perPixel));
  const length = [5, 2, 1].map((digit) => digit * power).find((each) => each <= 120 * perPixel);
  // The bar's length is given as a share of the map's width, so that it stays true on paper of any size.
  document.querySelector("#scale").style.width = `${(100 * length) / perPixel / width}%`;
  document.querySelector("#scale-length").textContent = length.toLocaleString(document.documentElement.lang, { maximumSignificantDigits: 1 });
}

function show() {
  map.setAttribute("viewBox", `${view.x} ${view.y} ${view.width} ${view.height}`);
  const { width } = map.getBoundingClientRect();
  drawMarks(width);
  if (map.dataset.tiles) showTiles(view.width / width);
}

// The map is in Web Mercator. `data-world` gives the world's corner and width in the map's units.
function showTiles(unitsPerPixel) {
  const [left, top, world] = map.dataset.world.split(" ").map(Number);
  const zoom = Math.min(Math.max(Math.round(Math.log2(world / unitsPerPixel / 256)), 0), 18);
  const side = world / 2 ** zoom;
  const span = (from, length) => {
    const first = Math.max(Math.floor(from / side), 0);
    return Array.from({ length: Math.max(Math.min(Math.ceil((from + length) / side), 2 ** zoom) - first, 0) }, (_, at) => first + at);
  };
  const servers = map.dataset.tiles.split(" ");
  const layer = map.querySelector("#tiles");
  const old = new Map([...layer.children].map((tile) => [tile.getAttribute("href"), tile]));
  const tiles = span(view.x - left, view.width).flatMap((x) =>
    span(view.y - top, view.height).map((y) => {
      // A tile always comes from the same subdomain, so that the browser finds it in its cache.
      const href = servers[(x + y) % servers.length].replace("{z}", zoom).replace("{x}", x).replace("{y}", y);
      if (old.has(href)) return old.get(href);
      const tile = document.createElementNS(map.namespaceURI, "image");
      for (const [name, value] of Object.entries({ href, x: left + x * side, y: top + y * side, width: side, height: side })) tile.setAttribute(name, value);
      return tile;
    }),
  );
  layer.replaceChildren(...tiles);
}

const onMap = (event) => new DOMPoint(event.clientX, event.clientY).matrixTransform(map.getScreenCTM().inverse());

function zoom(factor, around = { x: view.x + view.width / 2, y: view.y + view.height / 2 }) {
  const width = Math.min(Math.max(view.width / factor, home.width / 200), 2 * home.width);
  const kept = width / view.width;
  view = { x: around.x - (around.x - view.x) * kept, y: around.y - (around.y - view.y) * kept, width, height: view.height * kept };
  show();
}

function pan(across, down) {
  view = { ...view, x: view.x + across, y: view.y + down };
  show();
}

map.addEventListener("pointerdown", (event) => {
  pointers.set(event.pointerId, event);
  map.setPointerCapture(event.pointerId);
});
map.addEventListener("pointermove", (event) => {
  const before = pointers.get(event.pointerId);
  if (!before) return;
  pointers.set(event.pointerId, event);
  const other = [...pointers.values()].find((each) => each !== event);
  const apart = (one) => Math.hypot(one.clientX - other.clientX, one.clientY - other.clientY) || 1;
  if (other) return zoom(apart(event) / apart(before), onMap(other));
  pan(onMap(before).x - onMap(event).x, onMap(before).y - onMap(event).y);
});
for (const name of ["pointerup", "pointercancel"]) map.addEventListener(name, (event) => pointers.delete(event.pointerId));
map.addEventListener("wheel", (event) => {
  // Until the map is clicked, the wheel scrolls the page.
  if (document.activeElement !== map && !event.ctrlKey) return;
  event.preventDefault();
  zoom(event.deltaY < 0 ? 1.25 : 0.8, onMap(event));
});
map.addEventListener("keydown", (event) => {
  const step = view.width / 10;
  const moves = { ArrowLeft: () => pan(-step, 0), ArrowRight: () => pan(step, 0), ArrowUp: () => pan(0, -step), ArrowDown: () => pan(0, step), "+": () => zoom(1.5), "-": () => zoom(1 / 1.5) };
  if (!moves[event.key]) return;
  event.preventDefault();
  moves[event.key]();
});
for (const button of document.querySelectorAll("[data-zoom]")) {
  button.hidden = false;
  button.addEventListener("click", () => {
    if (!Number(button.dataset.zoom)) view = { ...home };
    zoom(Number(button.dataset.zoom) || 1);
  });
}
document.querySelector("#scale-bar").hidden = false;
// The marks are redrawn for the paper's width. The tiles stay, since new tiles would load too late.
addEventListener("beforeprint", () => drawMarks(PRINTED_WIDTH));
for (const name of ["resize", "afterprint"]) addEventListener(name, show);
show();
