// The page's state, and what changes it.

const byId = (id) => document.getElementById(id);
const PICK_PIXELS = 10;

class Report {
  constructor(data) {
    this.data = data;
    this.view = new View(byId("canvas"));
    this.playing = false;
    for (const map of data.maps) if (map) prepareMap(map);
    this.listenToControls();
    this.listenToCanvas();
    const metrics = data.tables.flatMap(([title, header, rows]) => [text("h2", "", title), table(header, rows)]);
    byId("metrics").append(...metrics, ...warningList(data.warnings));
    byId("tabs").hidden = byId("cases").hidden = !metrics.length || !data.clips.length;
    if (data.clips.length) this.open(data.clips[0]);
    if (metrics.length) this.showTab("metrics");
  }

  get still() { return this.clip.stills[this.index]; }
  get map() { return this.data.maps[this.clip.mapOfStill[this.index]]; }
  get track() { return this.still.tracks.find(({ id }) => id === this.trackId); }
  get rank() { return Math.min(this.wantedRank, (this.track?.modes.length ?? 1) - 1); }

  showTab(name) {
    for (const tab of ["scene", "metrics"]) {
      byId(tab).hidden = tab !== name;
      byId(`tab-${tab}`).classList.toggle("chosen", tab === name);
    }
  }

  /** Start at the clip's focus, or else at its busiest moment. */
  open(clip) {
    const { focus, stills } = clip;
    const merit = stills.map(({ stamp, tracks }) =>
      focus ? -Math.abs(stamp - focus.stamp) : tracks.reduce((sum, track) => sum + track.truth.length, 0));
    const index = merit.reduce((best, value, i) => (value > merit[best] ? i : best), 0);
    Object.assign(this, { clip, index, trackId: focus?.track_id, wantedRank: 0 });
    if (focus) byId("cases").replaceChildren(...caseList(this.data.clips, clip, (other) => this.open(other)));
    byId("slider").max = stills.length - 1;
    this.showTab("scene");
    this.play(false);
    this.fit();
    this.seek(index);
  }

  fit() {
    const lines = (track) => [track.past, track.truth, ...track.modes.map(({ path }) => path)].flatMap((steps) => decodeLine(steps, track));
    const [left, bottom, right, top] = this.map?.extent ?? [0, 0, Infinity, Infinity];
    const showsAll = !this.track && Math.max(right - left, top - bottom) < 250;
    const points = (this.track ? [this.track] : this.still.tracks).flatMap(lines);
    if (showsAll || (this.map && !points.length)) points.push([left, bottom], [right, top]);
    if (points.length) this.view.fit(boundsOf(points), showsAll ? 5 : 15);
    this.draw();
  }

  choose(trackId, wantedRank) {
    Object.assign(this, { trackId, wantedRank });
    this.seek(this.index);
  }

  seek(index) {
    this.index = Math.max(0, Math.min(index, this.clip.stills.length - 1));
    this.aheadS = 0;
    const { stamp } = this.still;
    const offset = stamp > 1e6 ? ` (+${(stamp - this.clip.stills[0].stamp).toFixed(1)})` : "";
    byId("slider").value = this.index;
    byId("time").value = `${stamp.toFixed(2)} s${offset}`;
    const choose = this.choose.bind(this);
    const overview = () => [...trackList(this.clip, this.still, choose), ...warningList(this.data.warnings)];
    byId("panel").replaceChildren(...(this.track ? trackDetails(this.track, this.rank, choose) : overview()));
    this.draw();
  }

  /** The time from a still to the next. Empty stretches and jumps back are not waited for. */
  gapS(index) {
    const [now, next] = this.clip.stills.slice(index, index + 2);
    return next ? Math.max(0.001, Math.min(next.stamp - now.stamp, 0.6 * this.clip.stride)) : Infinity;
  }

  draw() {
    if (!this.clip || byId("scene").hidden) return;
    const share = this.aheadS / this.gapS(this.index);
    const everyone = ({ tracks, others }) => [...others, ...tracks];
    const next = new Map(share ? everyone(this.clip.stills[this.index + 1]).map((track) => [track.id, track]) : []);
    const bodies = everyone(this.still).map((track) => {
      const { x, y, heading } = next.get(track.id) ?? track;
      const turn = Math.atan2(Math.sin(heading - track.heading), Math.cos(heading - track.heading));
      return { ...track, x: track.x + share * (x - track.x), y: track.y + share * (y - track.y), heading: track.heading + share * turn };
    });
    this.view.draw(this.map, this.still, bodies, this.track, this.rank);
  }

  play(playing) {
    this.playing = playing;
    byId("play").textContent = playing ? "Pause" : "Play";
    cancelAnimationFrame(this.animation);
    this.aheadS = 0;
    if (!playing) return this.draw();
    const last = this.clip.stills.length - 1;
    if (this.index === last) this.seek(0);
    let before = performance.now();
    const tick = (now) => {
      let [index, aheadS] = [this.index, this.aheadS + (Math.max(0, now - before) / 1000) * byId("rate").value];
      before = now;
      while (aheadS >= this.gapS(index)) aheadS -= this.gapS(index++);
      if (index !== this.index) this.seek(index);
      if (index === last) return this.play(false);
      this.aheadS = aheadS;
      this.draw();
      this.animation = requestAnimationFrame(tick);
    };
    this.animation = requestAnimationFrame(tick);
  }

  /** Choose the track under a pixel, or else the mode whose end or path is nearest. */
  pick(pixel) {
    const place = this.view.toWorld(pixel);
    const reach = PICK_PIXELS / this.view.scale;
    const from = ([x, y]) => Math.hypot(x - place[0], y - place[1]);
    let best = { merit: 0, id: null, rank: 0 };
    const offer = (priority, distance, id, rank) => {
      const merit = priority - distance / reach;
      if (distance < reach && merit > best.merit) best = { merit, id, rank };
    };
    for (const track of this.still.tracks) {
      offer(3, from([track.x, track.y]) - track.size[1] / 2, track.id, 0);
      track.modes.forEach(({ path }, rank) => {
        const points = decodeLine(path, track);
        offer(2, from(points.at(-1)), track.id, rank);
        offer(1, distanceToLine(place, points), track.id, rank);
      });
    }
    this.choose(best.id, best.rank);
  }

  zoom(factor, pixel) {
    this.view.zoom(factor, pixel);
    this.draw();
  }

  listenToControls() {
    byId("play").onclick = () => this.play(!this.playing);
    byId("slider").oninput = ({ target }) => this.seek(Number(target.value));
    byId("zoom-in").onclick = () => this.zoom(1.5);
    byId("zoom-out").onclick = () => this.zoom(1 / 1.5);
    byId("fit").onclick = () => this.fit();
    for (const tab of ["scene", "metrics"]) byId(`tab-${tab}`).onclick = () => this.showTab(tab);
    // Playing rebuilds the panel, which would swallow a click on it.
    byId("panel").onpointerdown = () => this.play(false);
    onkeydown = (event) => {
      const action = {
        " ": () => this.play(!this.playing),
        ArrowLeft: () => this.seek(this.index - 1),
        ArrowRight: () => this.seek(this.index + 1),
        Escape: () => this.choose(null, 0),
      }[event.key];
      if (!action || byId("scene").hidden || (event.key === " " && event.target !== document.body)) return;
      event.preventDefault();
      action();
    };
  }

  listenToCanvas() {
    const { canvas } = this.view;
    let drag = null;
    canvas.onpointerdown = (event) => {
      drag = { x: event.clientX, y: event.clientY, travel: 0 };
      canvas.setPointerCapture(event.pointerId);
    };
    canvas.onpointermove = ({ clientX: x, clientY: y }) => {
      if (!drag) return;
      this.view.pan(x - drag.x, y - drag.y);
      drag = { x, y, travel: drag.travel + Math.hypot(x - drag.x, y - drag.y) };
      this.draw();
    };
    canvas.onpointerup = (event) => {
      if (drag?.travel < 4) this.pick([event.offsetX, event.offsetY]);
      drag = null;
    };
    const onWheel = (event) => {
      event.preventDefault();
      this.zoom(Math.exp(-event.deltaY * (event.deltaMode ? 0.05 : 0.002)), [event.offsetX, event.offsetY]);
    };
    canvas.addEventListener("wheel", onWheel, { passive: false });
    new ResizeObserver(() => this.draw()).observe(canvas);
  }
}

async function readData() {
  const bytes = Uint8Array.from(atob(byId("data").textContent), (character) => character.charCodeAt(0));
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"))).json();
}

readData().then((data) => (window.report = new Report(data)));
