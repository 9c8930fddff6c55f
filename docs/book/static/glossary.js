// Shows a term's definition when the pointer rests on it, and above the results of a search.
addEventListener("DOMContentLoaded", () => {
  const anchor = link => link.hash.slice(1);
  for (const link of document.querySelectorAll("a:has(> .std-term)")) {
    link.title = TERMS.find(term => term.anchor === anchor(link))?.meaning ?? "";
  }

  const results = document.getElementById("search-results");
  const words = text => ` ${text.toLowerCase().replace(/[^a-z0-9]+/g, " ").trim().replace(/s\b/g, "")} `;
  const query = words(new URLSearchParams(location.search).get("q") ?? "");
  if (!results || !query.trim()) return;
  const distance = term => Math.min(...term.names.map(words).filter(n => n.includes(query)).map(n => n.length));
  const found = TERMS.filter(term => distance(term) < Infinity).sort((a, b) => distance(a) - distance(b));
  const list = Object.assign(document.createElement("dl"), {id: "definitions"});
  const link = (text, href) => Object.assign(document.createElement("a"), {textContent: text, href});
  for (const term of found.slice(0, 3)) {
    const [name, meaning] = ["dt", "dd"].map(tag => list.appendChild(document.createElement(tag)));
    name.append(link(term.names.join(", "), `docs/glossary.html#${term.anchor}`));
    meaning.append(term.meaning, " Lesson: ", link(term.title, `notebooks/${term.lesson}.html`));
    if (term.code) meaning.append(" Code: ", link(term.code, `docs/api.html#${term.code}`));
  }
  results.before(list);
});
