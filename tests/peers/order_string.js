// Has Alipay's official SDK sign the order that the service has signed, and compares the two.
// Arguments: the private key's file, and the service's order string. It calls nothing.
const assert = require("node:assert/strict");
const { readFileSync } = require("node:fs");
const { AlipaySdk } = require("alipay-sdk");

const [keyFile, orderString] = process.argv.slice(2);
const parameters = (query) => Object.fromEntries(new URLSearchParams(query));
const ours = parameters(orderString);
const nowhere = "http://127.0.0.1:9";
const privateKey = readFileSync(keyFile, "utf8").trim();
const sdk = new AlipaySdk({ appId: ours.app_id, privateKey, keyType: "PKCS8", gateway: nowhere, endpoint: nowhere });

const theirs = sdk.sdkExecute("alipay.trade.app.pay", {
  timestamp: ours.timestamp,
  format: "JSON",
  notifyUrl: ours.notify_url,
  appAuthToken: "the-sellers-token",
  bizContent: JSON.parse(ours.biz_content),
});
assert.deepEqual(ours, parameters(theirs));
console.log("the same");
