// Draws each chart to fit the screen, and labels whatever still scrolls sideways.
// The reports and the book share it.
(() => {
  const NARROW = 560;  // pixels. Below this, a chart is laid out again and not merely shrunk

  function wrapped(text, characters) {
    const pattern = new RegExp(`\\S.{0,${Math.floor(characters)}}(?=\\s|$)|\\S+`, "g");
    return [text].flat().flatMap(line => String(line).match(pattern) || []);
  }

  // One panel under another, each `width` wide, with short lines of title and legends below.
  function narrowed(view, width, room) {
    for (const {encoding} of view.hconcat?.slice(1) ?? []) {  // they no longer share an axis
      if (encoding?.y?.axis === null || encoding?.y?.axis?.labels === false) delete encoding.y.axis;
    }
    if (view.hconcat) [view.vconcat, view.hconcat] = [view.hconcat, undefined];
    const channels = view.encoding || {};
    for (const holder of [channels, view.facet || {}]) {
      if (holder.column && !holder.row) {
        const header = {...holder.column.header, labelOrient: "top", labelAnchor: "start"};
        holder.row = {...holder.column, header: {...header, labelAngle: 0, titleOrient: "top"}};
        delete holder.column;
      }
    }
    if (view.concat || view.facet?.field) view.columns = 1;
    if (channels.facet) channels.facet.columns = 1;
    if (view.width?.step || view.width > 0.4 * width) view.width = width;
    if (view.title) {
      const title = view.title.text ? view.title : {text: view.title};
      view.title = {...title, text: wrapped(title.text, room / 8.2), frame: "bounds"};
      if (title.subtitle) view.title.subtitle = wrapped(title.subtitle, room / 6.4);
    }
    for (const channel of Object.values(channels)) {
      if (channel.legend) Object.assign(channel.legend, {orient: undefined, columns: undefined});
    }
    if (typeof channels.x?.title === "string") channels.x.title = wrapped(channels.x.title, width / 6);
    for (const part of [view.layer, view.vconcat, view.concat, view.spec].flat()) {
      if (part) narrowed(part, width, room);
    }
  }

  async function draw(figure) {
    const room = figure.clientWidth || figure.closest("article, main").clientWidth;
    const layout = room < NARROW ? room : "as designed";
    if (figure.layout === layout) return;
    figure.layout = layout;
    const embed = (width, columns) => {
      const spec = JSON.parse(figure.querySelector("script").textContent);
      if (width) {
        const config = (spec.config ??= {});
        config.view = {...config.view, continuousWidth: width};
        config.legend = {...config.legend, orient: "bottom", columns, labelLimit: room - 80};
        config.axisXQuantitative = config.axisXTemporal = {labelOverlap: true, labelSeparation: 6};
        narrowed(spec, width, room);
      }
      const options = {mode: "vega-lite", renderer: "svg", actions: false, logLevel: 1};
      return vegaEmbed(figure.querySelector("div"), JSON.parse(JSON.stringify(spec)), options);
    };
    await embed(room < NARROW && room - 70, 2);
    // Long labels on an axis or in a legend take more room than was left for them.
    const excess = figure.querySelector("svg.marks").getAttribute("width") - room;
    if (room < NARROW && excess > 0.1 * room) await embed(Math.max(room - 70 - excess, room / 2), 1);
    figure.dataset.drawn = true;
  }

  const FRAMES = "main :is(pre, .wide, div.math, .text_html, .pst-scrollable-table-container)";

  // A label changes the layout, so all are taken off before anything is measured.
  function label(frames) {
    frames.forEach(frame => frame.removeAttribute("data-scrolls"));
    const hidden = frame => frame.scrollWidth - frame.clientWidth - parseFloat(getComputedStyle(frame).paddingRight);
    [...frames].filter(frame => hidden(frame) > 1).forEach(frame => frame.toggleAttribute("data-scrolls"));
  }

  addEventListener("DOMContentLoaded", () => {
    const drawAll = () => document.querySelectorAll(".chart").forEach(draw);
    let pending;
    drawAll();
    addEventListener("resize", () => { clearTimeout(pending); pending = setTimeout(drawAll, 300); });

    const frames = document.querySelectorAll(FRAMES);
    const labelAll = () => label(frames);
    const sizes = new ResizeObserver(() => requestAnimationFrame(labelAll));
    frames.forEach(frame => sizes.observe(frame));
    addEventListener("toggle", labelAll, true);
    addEventListener("load", () => window.MathJax?.startup.promise.then(labelAll));
  });
})();
