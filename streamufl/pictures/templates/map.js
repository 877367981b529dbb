// Moves and zooms the map of the report on show. A square is [left, top, side] in the map's flat coordinates.
class MapView {
  /** `own` and `close` are this report's squares, and `home` holds those of all reports. */
  constructor(figure, [own, close], home, {radius, unit, tiles}, state) {
    Object.assign(this, {figure, own, home, radius, unit, tiles, state});
    this.box = figure.querySelector(".map");
    this.markers = [...figure.querySelectorAll(".world a")];
    this.shares = this.markers.map(({style}) => [style.left, style.top].map(text => parseFloat(text) / 100));
    const actions = {
      all: () => this.look(null), close: () => this.look(close), in: () => this.zoom(2), out: () => this.zoom(0.5),
    };
    for (const button of figure.querySelectorAll("button")) button.onclick = actions[button.dataset.do];
    this.markers.forEach((_, index) => {
      const row = document.getElementById(`site-${index}`);
      row.onclick = () => this.pick(index);
    });
    this.listen();
    this.look(state.view);
    this.pick(this.markers.findIndex((_, index) => MapView.name(index) === state.site));
  }

  static name(index) {
    return document.getElementById(`site-${index}`)?.cells[0].textContent;
  }

  /** On the globe, the copy of a square that lies on the same side of the date line as another. */
  static near([left, top, side], other, radius) {
    const round = 2 * Math.PI * radius, gap = other[0] + other[2] / 2 - left - side / 2;
    return [left + (radius ? round * Math.round(gap / round) : 0), top, side];
  }

  static around(squares, radius) {
    const near = squares.map(square => MapView.near(square, squares.at(-1), radius));
    const low = [0, 1].map(axis => Math.min(...near.map(square => square[axis])));
    const high = [0, 1].map(axis => Math.max(...near.map(square => square[axis] + square[2])));
    const side = Math.max(high[0] - low[0], high[1] - low[1]);
    return [(low[0] + high[0] - side) / 2, (low[1] + high[1] - side) / 2, side];
  }

  listen() {
    const {box} = this;
    const at = ({clientX, clientY}) => {
      const {left, top, width} = box.getBoundingClientRect();
      return [(clientX - left) / width, (clientY - top) / width];
    };
    let held = null, moved = false, fingers = null;
    box.onpointerdown = event => {
      moved = false;
      if (event.pointerType === "touch" || event.button) return;
      held = at(event);
      box.setPointerCapture(event.pointerId);
    };
    box.onpointerup = box.onpointercancel = () => held = null;
    box.onpointermove = event => {
      const to = at(event);
      if (!held) return event.pointerType === "mouse" && this.describe(this.nearest(to, 14) ?? this.picked);
      moved ||= Math.hypot(to[0] - held[0], to[1] - held[1]) * box.clientWidth > 3;
      if (moved) this.zoom(1, held, held = to);
    };
    box.onpointerleave = () => this.describe(this.picked);
    box.ondragstart = () => false;
    box.onclick = event => {
      event.preventDefault();
      if (!moved) this.pick(this.nearest(at(event), 26));
    };
    box.ondblclick = event => this.zoom(2, at(event));
    box.onkeydown = event => {
      const step = {ArrowLeft: [0.2, 0], ArrowRight: [-0.2, 0], ArrowUp: [0, 0.2], ArrowDown: [0, -0.2]}[event.key];
      if (step) this.zoom(1, [0, 0], step);
      return !step;
    };
    // The plain wheel and one finger are left to scroll the page.
    box.addEventListener("wheel", event => {
      if (!event.ctrlKey && !event.metaKey) return;
      event.preventDefault();
      this.zoom(Math.exp(-Math.max(-50, Math.min(50, event.deltaY)) / 100), at(event));
    }, {passive: false});
    for (const type of ["touchstart", "touchmove", "touchend"]) box.addEventListener(type, event => {
      if (event.touches.length !== 2) return fingers = null;
      if (event.cancelable) event.preventDefault();
      const [a, b] = [...event.touches].map(at), before = fingers;
      fingers = {middle: [(a[0] + b[0]) / 2, (a[1] + b[1]) / 2], gap: Math.hypot(a[0] - b[0], a[1] - b[1])};
      if (before?.gap) this.zoom(fingers.gap / before.gap, before.middle, fingers.middle);
    }, {passive: false});
  }

  /** What is at `from` goes to `to`. Both are in shares of the map's width. */
  zoom(factor, from = [0.5, 0.5], to = from) {
    const [left, top, side] = this.view;
    const next = Math.min(Math.max(side / factor, this.own[2] / 1000), 8 * this.home[2]);
    this.look([left + from[0] * side - to[0] * next, top + from[1] * side - to[1] * next, next]);
  }

  /** Null is the first view, which grows as reports come in. */
  look(view) {
    this.state.view = view;
    const [left, top, side] = this.view = MapView.near(view ?? this.home, this.own, this.radius);
    const world = [(this.own[0] - left) / side, (this.own[1] - top) / side, this.own[2] / side];
    MapView.place(this.figure.querySelector(".world"), world);
    this.places = this.shares.map(([x, y]) => [world[0] + x * world[2], world[1] + y * world[2]]);
    const outside = this.places.filter(place => place.some(share => share < 0 || share > 1)).length;
    this.figure.querySelector(".outside").textContent =
      outside ? `This view leaves out ${outside.toLocaleString("en")} of the sites.` : "";

    const width = side / (this.radius ? Math.cosh((top + side / 2) / this.radius) : 1);
    const power = 10 ** Math.floor(Math.log10(width / 4));
    const length = power * ([5, 2].find(digit => digit * power <= width / 4) ?? 1);
    const scale = this.figure.querySelector(".scale");
    scale.style.width = `${100 * length / width}%`;
    scale.textContent = `${length.toLocaleString("en", {maximumSignificantDigits: 1})} ${this.unit}`;
    if (this.tiles) this.tile();
  }

  static place(element, [left, top, side]) {
    const [x, y, size] = [left, top, side].map(share => `${100 * share}%`);
    Object.assign(element.style, {left: x, top: y, width: size, height: size});
  }

  tile() {
    const credit = this.figure.querySelector(".credit"), layer = this.figure.querySelector(".tiles");
    if (!location.protocol.startsWith("http")) {
      credit.textContent = "OpenStreetMap refuses its street map to a page that is opened from disk. " +
        "To see it, open the page through a web server, such as “python -m http.server”.";
      return;
    }
    credit.innerHTML = 'Street map © <a href="https://www.openstreetmap.org/copyright">OpenStreetMap</a> contributors.';
    const [left, top, side] = this.view, round = 2 * Math.PI * this.radius;
    const level = Math.max(0, Math.min(19, Math.round(Math.log2(round / side * this.box.clientWidth / 256))));
    const count = 2 ** level, step = round / count, index = place => Math.floor(place / step + count / 2);
    const old = new Map([...layer.children].map(image => [image.dataset.key, image])), images = [];
    for (let x = index(left); x <= index(left + side); x++) {
      for (let y = Math.max(index(top), 0); y <= Math.min(index(top + side), count - 1); y++) {
        const key = `${level}/${x}/${y}`, image = old.get(key) ?? Object.assign(new Image(), {
          alt: "", referrerPolicy: "origin",
          src: `https://tile.openstreetmap.org/${level}/${(x % count + count) % count}/${y}.png`,
        });
        image.dataset.key = key;
        MapView.place(image, [(x - count / 2) * step - left, (y - count / 2) * step - top, step].map(v => v / side));
        images.push(image);
      }
    }
    layer.replaceChildren(...images);
  }

  nearest([x, y], pixels) {
    const gaps = this.places.map(place => Math.hypot(place[0] - x, place[1] - y) * this.box.clientWidth);
    const least = gaps.reduce((one, other) => Math.min(one, other), Infinity);
    return least <= pixels ? gaps.indexOf(least) : undefined;
  }

  pick(index) {
    for (const old of document.querySelectorAll("#report .picked")) old.classList.remove("picked");
    this.markers[index]?.classList.add("picked");
    document.getElementById(`site-${index}`)?.classList.add("picked");
    this.state.site = MapView.name(index);
    this.describe(this.picked = index);
  }

  /** The card repeats the site's row of the table. */
  describe(index) {
    const card = this.figure.querySelector(".card"), row = document.getElementById(`site-${index}`);
    if (card.hidden = !row) return;
    const element = (tag, ...content) => {
      const made = document.createElement(tag);
      made.append(...content);
      return made;
    };
    const [name, kind, ...cells] = [...row.cells].filter(cell => cell.textContent.trim());
    card.classList.toggle("above", this.places[index][1] > 0.55);
    card.replaceChildren(
      element("p", element("b", name.firstChild.textContent), element("span", kind.textContent)),
      ...cells.map(cell => element("p", element("span", cell.dataset.name), element("span", cell.textContent))));
  }
}
