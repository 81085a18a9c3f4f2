"""Pays at the sandbox with the PyPI package `alipay`. Arguments: the sandbox's URL and MD5 key."""

import sys
from http.server import BaseHTTPRequestHandler, HTTPServer
from urllib.parse import parse_qsl, urlparse

import requests
from alipay import WapAlipay
from alipay.exceptions import TokenAuthorizationError

sandbox, key = sys.argv[1:]
WapAlipay.GATEWAY_URL = f"{sandbox}/service/rest.htm"
WapAlipay.NOTIFY_GATEWAY_URL = f"{sandbox}/gateway.do?service=notify_verify&partner=%s&notify_id=%s"
client = WapAlipay("2088000000000001", key, "seller@example.com")
verdicts: list[bool] = []


class NotifyUrl(BaseHTTPRequestHandler):
    def do_POST(self) -> None:
        body = self.rfile.read(int(self.headers["Content-Length"])).decode()
        fields = dict(parse_qsl(body))
        verdicts.append(client.verify_notify(**fields))
        verdicts.append(client.verify_notify(**{**fields, "v": "2.0"}))
        self.send_response(200)
        self.end_headers()
        self.wfile.write(b"success")


server = HTTPServer(("127.0.0.1", 0), NotifyUrl)
server.timeout = 30
order = {
    "subject": "Longjing tea",
    "out_trade_no": "PY1",
    "total_fee": "19.99",
    "seller_account_name": "seller@example.com",
    "call_back_url": "http://127.0.0.1:9/return",
    "notify_url": f"http://127.0.0.1:{server.server_port}/notify",
}

try:
    WapAlipay("2088000000000001", "0" * 32, "seller@example.com").create_direct_pay_by_user_url(**order)
    sys.exit("a wrong key was accepted")
except TokenAuthorizationError as error:
    assert "<code>0002</code>" in str(error), error

cashier = requests.get(client.create_direct_pay_by_user_url(**order), timeout=30)
assert cashier.status_code == 200 and "19.99" in cashier.text, cashier.text
paid = requests.post(f"{sandbox}/sandbox/trades/PY1/pay", timeout=30).json()
server.handle_request()
assert verdicts == [True, False], verdicts
assert client.verify_notify(**dict(parse_qsl(urlparse(paid["return_url"]).query)))
print("paid and verified")
