// MathJax typesets only what the Markdown marks as mathematics.
window.MathJax = { options: { ignoreHtmlClass: ".*|", processHtmlClass: "arithmatex" } };
