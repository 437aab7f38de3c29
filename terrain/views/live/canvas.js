// The map's canvas. It moves the last frame with the mouse at once, and asks Python for a new one, one at a time.

const ZOOM_PER_WHEEL_PIXEL = 0.002;
const FEWEST_NODES_ACROSS = 1;
const FURTHEST_OUT = 4;
const LONGEST_CLICK = 4; // Pixels. A press that moves further is a drag.
const REST_MILLISECONDS = 1000;
const LINE_COLOUR = "#e6007e";
const WAITING = "Computing… The first use of a method compiles it.";
const ADVICE = "Drag a line, or click its corners and double-click the last. Esc clears it.";

function add(parent, tag, className = "") {
  return parent.appendChild(Object.assign(document.createElement(tag), { className }));
}

function share(model, name, value) {
  model.set(name, value);
  model.save_changes();
}

// Which part of the map the canvas shows: the centre, and the units of x in a screen pixel.
class View {
  constructor(canvas, stretch, x, y, unit) {
    Object.assign(this, { canvas, stretch, x, y, unit });
  }

  static fitting(canvas, stretch, [west, south, east, north]) {
    const unit = Math.max((east - west) / canvas.clientWidth, ((north - south) * stretch) / canvas.clientHeight);
    return new View(canvas, stretch, (west + east) / 2, (south + north) / 2, unit);
  }

  toMap(left, top) {
    const across = left - this.canvas.clientWidth / 2;
    const down = top - this.canvas.clientHeight / 2;
    return [this.x + across * this.unit, this.y - (down * this.unit) / this.stretch];
  }

  toScreen(x, y) {
    const across = (x - this.x) / this.unit;
    const down = ((this.y - y) * this.stretch) / this.unit;
    return [this.canvas.clientWidth / 2 + across, this.canvas.clientHeight / 2 + down];
  }

  // With this place of the map under this pixel.
  holding([x, y], [left, top], unit = this.unit) {
    const [east, north] = new View(this.canvas, this.stretch, 0, 0, unit).toMap(left, top);
    return new View(this.canvas, this.stretch, x - east, y - north, unit);
  }

  get bounds() {
    const [west, north] = this.toMap(0, 0);
    const [east, south] = this.toMap(this.canvas.clientWidth, this.canvas.clientHeight);
    return [west, south, east, north];
  }
}

// What lies under the cursor. Only the latest place waits while Python answers.
class Readout {
  constructor(model, element) {
    Object.assign(this, { model, element, place: null, isBusy: false, isStale: false });
  }

  point(place) {
    this.place = place;
    this.isStale = this.isBusy;
    if (!place) this.element.textContent = "";
    if (!place || this.isBusy) return;
    this.isBusy = true;
    this.model.send({ kind: "probe", x: place[0], y: place[1] });
  }

  receive({ text }) {
    this.isBusy = false;
    if (this.place) this.element.textContent = text;
    if (this.isStale) this.point(this.place);
  }
}

class MapCanvas {
  view = null;
  frame = null;
  awaited = null;
  isStale = false;
  press = null;
  cursor = null;
  corners = []; // Of a line that is being drawn.

  constructor(model, el) {
    this.model = model;
    this.setup = model.get("setup");
    this.root = add(el, "div", "terrain-explorer");
    this.canvas = add(this.root, "canvas", "terrain-map");
    this.canvas.style.height = `${this.setup.height}px`;
    this.canvas.tabIndex = 0;
    this.divide = add(this.root, "div", "terrain-divide");
    const card = (name) => add(this.root, "div", `terrain-card terrain-${name}`);
    this.captions = [card("left"), card("right")];
    this.advice = card("advice");
    this.waiting = card("waiting");
    this.scale = add(card("scale"), "div");
    this.readout = new Readout(model, card("readout"));
    // A notebook may take this cell's elements out of the page while it is out of sight, so the rule goes in the head.
    this.hiding = add(document.head, "style");
    this.hiding.textContent = `.${this.setup.still} { display: none !important }`;
  }

  fitting(bounds) {
    return View.fitting(this.canvas, this.setup.stretch, bounds);
  }

  show(view) {
    this.view = view;
    this.paint();
    this.ask();
  }

  ask() {
    clearTimeout(this.resting);
    this.isStale = this.awaited !== null;
    if (this.isStale || !this.view || !this.canvas.clientWidth) return;
    this.awaited = Math.random();
    this.waiting.textContent = WAITING;
    const shape = [this.canvas.height, this.canvas.width];
    share(this.model, "request", { bounds: this.view.bounds, shape, density: devicePixelRatio, number: this.awaited });
  }

  async receive() {
    const latest = this.model.get("frame");
    const isAnswer = latest.number === this.awaited;
    // An answer to another view of this widget may have replaced ours, so any answer ends the wait.
    this.awaited = null;
    this.waiting.replaceWith((this.waiting = this.waiting.cloneNode())); // Empty, and with its delay to run again.
    if (this.isStale || (isAnswer && latest.is_partial)) this.ask();
    const bitmaps = await Promise.all((latest.images ?? []).map((image) => createImageBitmap(new Blob([image]))));
    if (latest !== this.model.get("frame")) return;
    this.frame?.bitmaps.forEach((bitmap) => bitmap.close());
    this.frame = { ...latest, bitmaps };
    this.paint();
    if (this.awaited !== null) return;
    this.rest();
    if (this.cursor && !this.press) this.readout.point(this.view.toMap(...this.cursor));
    this.canvas.dispatchEvent(new CustomEvent("terrain-frame", { bubbles: true }));
  }

  rest() {
    clearTimeout(this.resting);
    this.resting = setTimeout(() => this.model.send({ kind: "rest" }), REST_MILLISECONDS);
  }

  paint() {
    const { clientWidth: width, clientHeight: height } = this.canvas;
    if (!width || !this.view) return;
    const context = this.canvas.getContext("2d", { alpha: false });
    context.setTransform(this.canvas.width / width, 0, 0, this.canvas.height / height, 0, 0);
    context.fillStyle = "white";
    context.fillRect(0, 0, width, height);
    this.frame?.bitmaps.forEach((bitmap, side) => {
      const [west, south, east, north] = this.frame.bounds;
      const [left, top] = this.view.toScreen(west, north);
      const [right, bottom] = this.view.toScreen(east, south);
      context.save();
      context.beginPath();
      context.rect(side * this.model.get("divide") * width, 0, width, height);
      context.clip();
      context.drawImage(bitmap, left, top, right - left, bottom - top);
      context.restore();
    });
    this.paintLine(context);
    this.placeCards();
  }

  paintLine(context) {
    const isUnderWay = this.corners.length > 0;
    const points = (isUnderWay ? this.corners : this.model.get("route")).map((place) => this.view.toScreen(...place));
    if (isUnderWay && this.cursor) points.push(this.cursor);
    if (!points.length) return;
    const path = new Path2D();
    points.forEach((point) => path.lineTo(...point));
    path.moveTo(...points[0]);
    path.arc(...points[0], 2.5, 0, 2 * Math.PI);
    for (const [strokeStyle, lineWidth] of [["white", 5], [LINE_COLOUR, 2.5]]) {
      Object.assign(context, { strokeStyle, lineWidth, lineJoin: "round" }).stroke(path);
    }
  }

  placeCards() {
    const isSwipe = this.frame?.bitmaps.length > 1;
    const isDrawing = this.model.get("is_drawing");
    this.divide.hidden = !isSwipe;
    this.divide.style.left = `${100 * this.model.get("divide")}%`;
    this.captions.forEach((caption, side) => (caption.textContent = isSwipe ? this.frame.captions[side] : ""));
    this.advice.textContent = isDrawing ? ADVICE : "";
    this.canvas.classList.toggle("terrain-drawing", isDrawing);
    const [length, text] = this.frame?.bar ?? [0, ""];
    const pixels = length / this.view.unit;
    this.scale.parentElement.hidden = !pixels || pixels > this.canvas.clientWidth / 2;
    this.scale.style.width = `${pixels}px`;
    this.scale.textContent = text;
  }

  pixelOf(event) {
    const { left, top } = this.canvas.getBoundingClientRect();
    return [event.clientX - left, event.clientY - top];
  }

  zoom(event) {
    event.preventDefault();
    const pixels = event.deltaY * (event.deltaMode ? 30 : 1);
    const closest = (FEWEST_NODES_ACROSS * this.setup.spacing) / this.canvas.clientWidth;
    const furthest = FURTHEST_OUT * this.fitting(this.setup.bounds).unit;
    const unit = Math.min(Math.max(this.view.unit * Math.exp(pixels * ZOOM_PER_WHEEL_PIXEL), closest), furthest);
    const pixel = this.pixelOf(event);
    this.show(this.view.holding(this.view.toMap(...pixel), pixel, unit));
  }

  down(event) {
    if (event.button !== 0) return;
    this.canvas.setPointerCapture(event.pointerId);
    const pixel = this.pixelOf(event);
    const startsLine = this.model.get("is_drawing") && !this.corners.length;
    this.press = { pixel, place: this.view.toMap(...pixel), startsLine, isDrag: false };
    if (startsLine) this.corners = [this.press.place];
  }

  move(event) {
    const press = this.press;
    this.cursor = this.pixelOf(event);
    if (press) press.isDrag ||= distance(press.pixel, this.cursor) > LONGEST_CLICK;
    if (press?.isDrag && !press.startsLine) return this.show(this.view.holding(press.place, this.cursor));
    if (this.corners.length) this.paint();
    if (this.view) this.readout.point(this.view.toMap(...this.cursor));
  }

  up(event) {
    const press = this.press;
    this.press = null;
    if (!press || !this.corners.length || press.isDrag !== press.startsLine) return;
    const pixel = this.pixelOf(event);
    const isNew = distance(pixel, this.view.toScreen(...this.corners.at(-1))) > LONGEST_CLICK;
    if (isNew) this.corners.push(this.view.toMap(...pixel));
    if (press.isDrag) this.endLine(this.corners);
  }

  doubleClick() {
    if (this.model.get("is_drawing")) this.endLine(this.corners);
    else this.show(this.fitting(this.setup.bounds));
  }

  endLine(corners) {
    this.corners = [];
    this.model.set("is_drawing", false);
    share(this.model, "line", corners.length > 1 ? corners : []);
  }

  slide(event) {
    if (!this.divide.hasPointerCapture(event.pointerId)) return;
    const [left] = this.pixelOf(event);
    this.model.set("divide", Math.min(Math.max(left / this.canvas.clientWidth, 0.01), 0.99));
  }

  resize() {
    if (!this.canvas.clientWidth) return; // A notebook hides the cells that are out of sight.
    this.canvas.width = Math.round(this.canvas.clientWidth * devicePixelRatio);
    this.canvas.height = Math.round(this.setup.height * devicePixelRatio);
    this.show(this.view ?? this.fitting(this.model.get("request").bounds));
  }

  listen() {
    const { canvas, divide, model } = this;
    this.root.addEventListener("wheel", (event) => this.zoom(event), { passive: false });
    canvas.addEventListener("pointerdown", (event) => this.down(event));
    canvas.addEventListener("pointermove", (event) => this.move(event));
    canvas.addEventListener("pointerup", (event) => this.up(event));
    canvas.addEventListener("pointercancel", () => (this.press = null));
    canvas.addEventListener("pointerleave", () => this.readout.point((this.cursor = null)));
    canvas.addEventListener("dblclick", () => this.doubleClick());
    canvas.addEventListener("keydown", (event) => event.key === "Escape" && this.endLine([]));
    canvas.dataset.lmSuppressShortcuts = true; // Or JupyterLab takes the Escape key.
    divide.addEventListener("pointerdown", (event) => divide.setPointerCapture(event.pointerId));
    divide.addEventListener("pointermove", (event) => this.slide(event));
    divide.addEventListener("lostpointercapture", () => model.save_changes());
    model.on("msg:custom", (message) => {
      if (message.kind === "busy") this.waiting.textContent = WAITING;
      else this.readout.receive(message);
    });
    model.on("change:frame", () => this.receive());
    model.on("change:focus", () => {
      if (canvas.clientWidth) this.show(this.fitting(model.get("focus").bounds));
      else this.view = null;
    });
    model.on("change:is_drawing", () => (this.corners = []));
    for (const name of ["divide", "route", "is_drawing"]) {
      model.on(`change:${name}`, () => {
        this.paint();
        this.rest();
      });
    }
  }
}

function distance([left, top], [otherLeft, otherTop]) {
  return Math.hypot(left - otherLeft, top - otherTop);
}

function render({ model, el }) {
  const map = new MapCanvas(model, el);
  const resizing = new ResizeObserver(() => map.resize());
  map.listen();
  map.receive();
  resizing.observe(map.canvas);
  return () => {
    resizing.disconnect();
    clearTimeout(map.resting);
    map.hiding.remove();
  };
}

export default { render };
