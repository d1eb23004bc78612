// The status page's style sheet and script. These are constants, for any thread.
#pragma once

#include <string_view>

namespace ringfeed::report {

inline constexpr std::string_view kPageStyle = R"css(
:root { color-scheme: light dark; --paper: #fff; --ink: #1c2430; --faint: #5d6877;
        --rule: #dde2e8; --panel: #f4f6f8; --good: #17753c; --wary: #936200; --bad: #bb2328;
        --rate: #1f66c1; }
@media (prefers-color-scheme: dark) {
  :root { --paper: #14181e; --ink: #e3e8ee; --faint: #98a3b1; --rule: #2d3540; --panel: #1d232b;
          --good: #56c982; --wary: #e2b04a; --bad: #ff7f7f; --rate: #6cabff; }
}
body { margin: 0 auto; padding: 1.5rem; max-width: 100rem; background: var(--paper);
       color: var(--ink); font: 14px/1.4 system-ui, sans-serif; }
h1 { margin: 0; font-size: 1.4rem; }
header p, footer, small, dt, thead th, .note td { color: var(--faint); }
header p { margin: .2rem 0 1rem; }
footer { margin-top: 1rem; font-size: .8rem; }
dl { display: flex; flex-wrap: wrap; gap: .75rem; margin: 0 0 1.25rem; }
dl div { flex: 1 1 8rem; padding: .6rem .9rem; border-radius: 6px; background: var(--panel); }
dd { margin: 0; font-size: 1.4rem; font-weight: 600; }
.alarm { margin: 0 0 1rem; padding: .6rem .9rem; border: 1px solid; border-radius: 6px;
         color: var(--bad); font-weight: 600; }
.scroll { overflow-x: auto; }
table { width: 100%; border-collapse: collapse; font-variant-numeric: tabular-nums; }
tbody { border-top: 1px solid var(--rule); }
th, td { padding: .4rem .5rem; text-align: right; white-space: nowrap; }
thead th { font-size: .8rem; font-weight: 500; white-space: normal; vertical-align: bottom; }
td:has(svg) { width: 10%; }
tr > :nth-child(-n+2) { text-align: left; }
small { display: block; }
.note td { padding: 0 .5rem .4rem 1.25rem; white-space: normal; overflow-wrap: anywhere; }
.note span { color: var(--ink); }
.good { color: var(--good); }
.wary { color: var(--wary); }
.bad, .note .error { color: var(--bad); }
svg { display: block; width: 100%; min-width: 56px; height: 30px;
      border-bottom: 1px solid var(--rule); }
svg.rate { color: var(--rate); }
svg.backlog { color: var(--wary); }
polyline { fill: none; stroke: currentColor; stroke-width: 1.5; stroke-linejoin: round;
           vector-effect: non-scaling-stroke; }
polygon { fill: currentColor; opacity: .15; }
@media (max-width: 92rem) {
  tr > :nth-child(n+14) { display: none; }
}
@media (max-width: 78rem) {
  tr > :nth-child(n+9) { display: none; }
}
@media (max-width: 44rem) {
  body { padding: .75rem; }
  dl { gap: .5rem; }
  dl div { flex-basis: 5rem; padding: .4rem .6rem; }
  dd { font-size: 1.1rem; }
  tr > :is(:nth-child(5), :nth-child(n+7)), thead th:first-child { display: none; }
  /* A peer's name gets a line of its own. */
  table, thead, tbody { display: block; }
  tr { display: grid; grid-template-columns: 9fr 4fr 4fr 5fr; }
  th, td { min-width: 0; padding: .2rem .25rem; white-space: normal; }
  tbody th, .note td { grid-column: 1 / -1; }
  tbody th { padding-top: .5rem; overflow-wrap: break-word; }
  .note td { padding-left: .25rem; }
}
)css";

inline constexpr std::string_view kPageScript = R"js(
async function update() {
  let answered = false;
  try {
    const reply = await fetch(location.href, {signal: AbortSignal.timeout(5000)});
    const page = new DOMParser().parseFromString(await reply.text(), "text/html");
    const fresh = page.querySelector("main");
    answered = reply.ok && fresh !== null;
    // Leaves the page alone while someone is copying from it.
    if (answered && getSelection().isCollapsed) {
      const left = document.querySelector(".scroll").scrollLeft;
      document.querySelector("main").replaceWith(fresh);
      document.querySelector(".scroll").scrollLeft = left;
    }
  } catch {}
  document.getElementById("silent").hidden = answered;
  setTimeout(update, 2000);
}
setTimeout(update, 2000);
)js";

}  // namespace ringfeed::report
