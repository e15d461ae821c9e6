#!/usr/bin/env python3
"""A stand-in for llama.cpp that needs no model: each token takes 10 ms at speed 1."""

import argparse
import json
import time
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

TOKEN_TIME = 0.01


class Server(ThreadingHTTPServer):
    request_queue_size = 128

    def __init__(self, port: int, speed: float, load_time: float = 0) -> None:
        super().__init__(("127.0.0.1", port), Handler)
        self.token_time = TOKEN_TIME / speed
        self.ready_at = time.monotonic() + load_time


class Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True
    server: Server

    def log_message(self, *_: object) -> None:
        pass

    def handle(self) -> None:
        with suppress(ConnectionError):
            super().handle()

    def do_GET(self) -> None:
        if self.is_ready():
            self.answer(200, {"object": "list", "data": [{"id": "demo", "object": "model"}]})

    def do_POST(self) -> None:
        request = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
        tokens = request.get("max_tokens", 16)
        if not self.is_ready():
            return
        if request.get("stream"):
            self.stream(tokens)
        else:
            time.sleep(tokens * self.server.token_time)
            message = {"role": "assistant", "content": "la " * int(tokens)}
            self.answer(200, {"choices": [{"message": message, "finish_reason": "length"}]})

    def is_ready(self) -> bool:
        if time.monotonic() >= self.server.ready_at:
            return True
        self.answer(503, {"error": {"message": "Loading model"}})
        return False

    def answer(self, status: int, value: object) -> None:
        body = json.dumps(value).encode()
        self.send_response(status)
        self.send_header("Content-Type", "application/json")
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body)

    def stream(self, tokens: int) -> None:
        self.send_response(200)
        self.send_header("Content-Type", "text/event-stream")
        self.send_header("Transfer-Encoding", "chunked")
        self.end_headers()
        for left in reversed(range(tokens)):
            time.sleep(self.server.token_time)
            choice = {"delta": {"content": "la "}, "finish_reason": None if left else "length"}
            self.chunk(f"data: {json.dumps({'choices': [choice]})}\n\n")
        self.chunk("data: [DONE]\n\n")
        self.chunk("")

    def chunk(self, text: str) -> None:
        self.wfile.write(f"{len(text):x}\r\n{text}\r\n".encode())


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--port", type=int, required=True)
    parser.add_argument("--speed", type=float, default=1)
    parser.add_argument("--load-time", type=float, default=0, help="seconds of 503 at the start")
    args = parser.parse_args()
    Server(args.port, args.speed, args.load_time).serve_forever()
