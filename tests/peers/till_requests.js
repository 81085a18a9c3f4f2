// Has Alipay's official SDK make a till's two calls, and compares them with the ones that the service made.
// Arguments: the private key's file, and the service's two requests.
const assert = require("node:assert/strict");
const { once } = require("node:events");
const { readFileSync } = require("node:fs");
const { createServer } = require("node:http");
const { text } = require("node:stream/consumers");
const { AlipaySdk } = require("alipay-sdk");

const [keyFile, ...requests] = process.argv.slice(2);
const parameters = (query) => Object.fromEntries(new URLSearchParams(query));

async function main() {
  let theirs;
  const server = createServer(async (request, response) => {
    theirs = parameters(`${request.url.split("?")[1]}&${await text(request)}`);
    response.end('{"error_response":{"code":"20000"}}');
  }).listen(0, "127.0.0.1");
  await once(server, "listening");
  const endpoint = `http://127.0.0.1:${server.address().port}`;
  const privateKey = readFileSync(keyFile, "utf8").trim();

  for (const ours of requests.map(parameters)) {
    const sdk = new AlipaySdk({ appId: ours.app_id, privateKey, keyType: "PKCS8", gateway: `${endpoint}/gateway.do`, endpoint });
    const notify = ours.notify_url ? { notifyUrl: ours.notify_url } : {};
    await sdk.exec(ours.method, { timestamp: ours.timestamp, format: "JSON", ...notify, bizContent: JSON.parse(ours.biz_content) });
    assert.deepEqual(ours, theirs);
    console.log(ours.method, Object.keys(JSON.parse(ours.biz_content)).sort().join(" "));
  }
  process.exit(0);
}

main();
