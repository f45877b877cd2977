// HTTP/2 connections (RFC 9113), over any transport. One worker owns it.
#pragma once

#include <cstddef>
#include <memory>

#include "engine/base/counters.hpp"
#include "engine/base/pool.hpp"
#include "engine/http/responder.hpp"
#include "engine/http/v2/events.hpp"
#include "engine/http/v2/limits.hpp"
#include "engine/tcp/stream.hpp"

namespace headway::http::v2 {

// The responder must outlive it, and it must outlive every slice that it has written.
class Server final : public tcp::Application {
 public:
  // Only keeps a reference to `transport`, which may still be under construction.
  Server(Responder& responder, std::size_t max_connections, tcp::Transport& transport, const Limits& limits = {});
  Server(const Server&) = delete;
  Server& operator=(const Server&) = delete;
  ~Server();

  void on_open(tcp::StreamId stream, Instant now) override;
  std::size_t on_input(tcp::StreamId stream, ByteView bytes, Instant now) override;
  void on_input_end(tcp::StreamId stream, Instant now) override;
  void on_writable(tcp::StreamId stream, Instant now) override;
  void on_deadline(tcp::StreamId stream, Instant now) override;
  void on_close(tcp::StreamId stream) override;
  [[nodiscard]] Instant idle_since(tcp::StreamId stream, Instant deadline) const override;
  void on_wind_down(Instant now) override;
  bool see_off(tcp::StreamId stream, Instant deadline, Instant now) override;

  // Takes on the responder's deadlines, after a reload.
  void follow_responder();

  [[nodiscard]] const Counters<Event>& counters() const;

  // Calls `visit(name, PoolUse)` for every pool.
  template <typename Visitor>
  void for_each_pool(Visitor visit) const {
    visit("http2_connections", connection_use());
    visit("http2_memory", memory_use());
    visit("http2_frames", frame_use());
  }

 private:
  struct Parts;

  [[nodiscard]] PoolUse connection_use() const;
  [[nodiscard]] PoolUse memory_use() const;
  [[nodiscard]] PoolUse frame_use() const;

  std::unique_ptr<Parts> parts_;
};

}  // namespace headway::http::v2
