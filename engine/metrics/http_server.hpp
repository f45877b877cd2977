// A small HTTP server on the kernel's network, on libmicrohttpd. It waits for no client, so a slow one delays no other.
// One thread at a time, never a worker, may use it.
#pragma once

#include <chrono>
#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <string_view>

#include "engine/config/listen_address.hpp"

namespace headway::metrics {

struct Reply {
  unsigned status = 200;
  std::string body;
  const char* content_type = "text/plain; charset=utf-8";
};

class HttpServer {
 public:
  // Past this, the client that has gone longest without a request is closed, so silent ones lock nobody out.
  static constexpr std::size_t max_clients = 64;
  // Past this, a request that would have to wait gets a 503.
  static constexpr std::size_t max_waiting = max_clients / 2;

  // For a GET or a HEAD. With no reply, the request waits for answer_waiting(). It runs inside poll().
  using Handler = std::function<std::optional<Reply>(std::string_view path)>;

  // Throws if it cannot listen there.
  HttpServer(const config::ListenAddress& where, Handler handler);
  HttpServer(const HttpServer&) = delete;
  HttpServer& operator=(const HttpServer&) = delete;
  ~HttpServer();

  // Waits up to `timeout`, and moves each client on as far as it can go without blocking.
  void poll(std::chrono::milliseconds timeout);
  void answer_waiting(Reply reply);

  [[nodiscard]] std::uint16_t port() const;
  [[nodiscard]] std::uint64_t evictions() const;

 private:
  class State;
  std::unique_ptr<State> state_;
};

}  // namespace headway::metrics
