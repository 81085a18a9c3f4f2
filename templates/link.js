// Inside Alipay, a link that asks nothing goes straight on to paying. It does so only once, so that Back
// from the cashier works. The page works without this.
(function () {
  var form = document.querySelector("form");
  if (!form.dataset.goesOn || history.state === "sent") return;
  history.replaceState("sent", "");
  form.submit();
})();
