"""A shop on the PyPI package `epay-sdk`. Arguments: the service's URL, the sandbox's, and the key."""

import sys
from http.server import BaseHTTPRequestHandler, HTTPServer
from urllib.parse import parse_qsl, urlparse

import requests
from epay_sdk import CallbackResult, CreateOrderRequest, EPayClient, EPayConfig, QueryOrderRequest
from epay_sdk.models import QueryOrderResult

service, sandbox, key = sys.argv[1:]
client = EPayClient(EPayConfig(pid="1001", key=key, base_url=f"{service}/", environment="sandbox"))
told: list[tuple[CallbackResult, QueryOrderResult]] = []


def ask() -> QueryOrderResult:
    return client.parse_query_result(client.query_order(QueryOrderRequest(out_trade_no="PY1")))


class NotifyUrl(BaseHTTPRequestHandler):
    def do_GET(self) -> None:
        fields = dict(parse_qsl(urlparse(self.path).query))
        assert not client.verify_sign({**fields, "money": "0.01"})
        told.append((client.verify_callback(fields), ask()))
        self.send_response(200)
        self.end_headers()
        self.wfile.write(b"success")


server = HTTPServer(("127.0.0.1", 0), NotifyUrl)
server.timeout = 30
site = f"http://127.0.0.1:{server.server_port}"
order = CreateOrderRequest("PY1", " 西湖龙井 + 盖碗 ", "19.9", f"{site}/n", f"{site}/r", "alipay", param="7")

assert "19.90" in client.create_order(order)
page = requests.get(client.create_order_url(order), timeout=30)
assert ask().query_ok and not ask().paid
requests.get(f"{page.url}/go", timeout=30).raise_for_status()
requests.post(f"{sandbox}/sandbox/trades/blog_PY1/pay", timeout=30).raise_for_status()
server.handle_request()

[(callback, confirmed)] = told
assert (callback.name, callback.money, callback.attach) == ("西湖龙井 + 盖碗", "19.90", "7"), callback
assert confirmed.paid and (confirmed.amount, confirmed.gateway_trade_no) == ("19.90", callback.trade_no)
print("paid and confirmed")
