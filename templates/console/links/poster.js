// Draws the poster as a PNG. Without this, the link saves the bare code from the server.
(function () {
  var print = document.getElementById("print");
  print.hidden = false;
  print.addEventListener("click", function () { window.print(); });

  var canvas = document.createElement("canvas");
  canvas.width = 1240;
  canvas.height = 1754;
  var pen = canvas.getContext("2d");
  pen.fillStyle = "#0b63e5";
  pen.fillRect(0, 0, canvas.width, canvas.height);
  pen.fillStyle = "#fff";
  pen.fillRect(30, 30, canvas.width - 60, canvas.height - 60);

  // Each line's baseline and size.
  var places = [[210, 96], [370, 84], [1490, 60], [1640, 120]];
  pen.textAlign = "center";
  document.querySelectorAll("[data-line]").forEach(function (line, index) {
    var style = getComputedStyle(line);
    var text = Array.from(line.textContent);
    pen.font = style.fontWeight + " " + places[index][1] + "px " + style.fontFamily;
    pen.fillStyle = style.color;
    while (pen.measureText(text.join("")).width > 1500) text.splice(-2, 2, "…");
    pen.fillText(text.join(""), canvas.width / 2, places[index][0], 1100);
  });

  // A whole number of pixels to a module keeps the edges sharp.
  var code = document.querySelector(".qr");
  var modules = code.viewBox.baseVal.width - 8;
  var scale = Math.floor(860 / modules);
  pen.translate(Math.round((canvas.width - modules * scale) / 2), Math.round(900 - modules * scale / 2));
  pen.scale(scale, scale);
  pen.stroke(new Path2D(code.querySelector("path").getAttribute("d")));
  document.getElementById("save").href = canvas.toDataURL("image/png");
})();
