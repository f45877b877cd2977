// HTTP/1.1 connections (RFC 9112 §9): requests in order, back-pressure, deadlines and closing. One worker owns it.
#pragma once

#include <chrono>
#include <cstddef>
#include <cstdint>
#include <span>
#include <string_view>

#include "engine/base/counters.hpp"
#include "engine/base/pages.hpp"
#include "engine/base/pool.hpp"
#include "engine/cache/store.hpp"
#include "engine/http/events.hpp"
#include "engine/http/exchange.hpp"
#include "engine/http/parser.hpp"
#include "engine/http/responder.hpp"
#include "engine/http/sites.hpp"
#include "engine/http/writer.hpp"
#include "engine/origin/file_service.hpp"
#include "engine/tcp/stream.hpp"

namespace headway::http {

inline constexpr Duration idle_timeout = std::chrono::seconds{75};
inline constexpr Duration request_timeout = std::chrono::seconds{30};  // from its first byte, however it trickles
inline constexpr Duration file_timeout = std::chrono::seconds{10};
inline constexpr Duration send_timeout = std::chrono::seconds{60};  // with no byte acknowledged
inline constexpr Duration linger_timeout = std::chrono::seconds{15};

// The store and the file service must outlive it, and it must outlive every slice that it has written. Slices of
// content lie in the store's arena; the short ones that start a response lie in ordinary memory.
class Server final : public tcp::Application {
 public:
  // Only keeps a reference to `transport`, which may still be under construction.
  Server(std::span<const Site> sites, cache::Store& store, std::size_t worker, origin::FileService& files,
         std::size_t max_connections, tcp::Transport& transport);

  // Once a loop, busy or not, and first before any input: the store frees nothing while a worker fails to call it.
  // All workers must read `now` from the same clock.
  void poll(Instant now, std::chrono::sys_seconds date) {
    store_.quiesce();
    writer_.set_date(date);
    if (files_.expecting()) take_answers(now);
  }

  void on_open(tcp::StreamId stream, Instant now) override;
  std::size_t on_input(tcp::StreamId stream, ByteView bytes, Instant now) override;
  void on_input_end(tcp::StreamId stream, Instant now) override;
  void on_writable(tcp::StreamId stream, Instant now) override;
  void on_deadline(tcp::StreamId stream, Instant now) override;
  void on_close(tcp::StreamId stream) override;

  [[nodiscard]] const Counters<Event>& counters() const { return counters_; }

  // Calls `visit(name, PoolUse)` for every pool.
  template <typename Visitor>
  void for_each_pool(Visitor visit) const {
    visit("exchanges", exchanges_.use());
    visit("long_heads", long_heads_.use());
    visit("status_lines", writer_.status_line_use());
    visit("response_fields", writer_.field_use());
    visit("file_requests", files_.use());
  }

 private:
  enum class State : std::uint8_t {
    open,
    last_response,  // no further request will be read
    closed,
  };

  // All that an idle connection costs.
  struct Connection {
    std::uint32_t exchange;  // its index in the pool, plus one
    std::uint32_t body_to_skip;
    Bytes queued;  // when the deadline was set, to tell whether the client is still reading
    State state;
    bool input_stopped;
  };
  static_assert(sizeof(Connection) <= 16);

  [[nodiscard]] Connection& connection_of(tcp::StreamId stream) const {
    return connections_[static_cast<std::size_t>(stream)];
  }
  [[nodiscard]] Exchange* exchange_of(tcp::StreamId stream) const {
    const std::uint32_t number = connection_of(stream).exchange;
    return number == 0 ? nullptr : &exchanges_[number - 1];
  }
  Exchange& attach(tcp::StreamId stream);
  void detach(tcp::StreamId stream);

  // These return how much of `input` they took.
  std::size_t take_input(tcp::StreamId stream, std::string_view input, Instant now);
  std::size_t begin_request(tcp::StreamId stream, std::string_view input, Instant now);
  std::size_t continue_head(Exchange& exchange, std::string_view input, Instant now);
  std::size_t continue_body(Exchange& exchange, std::string_view input, Instant now);

  void handle_head(tcp::StreamId stream, std::string_view text, Instant now);
  Exchange* keep_head(tcp::StreamId stream, std::string_view text, Exchange::Phase phase, Instant now);
  void answer(tcp::StreamId stream, std::string_view text, Instant arrived, Instant now);
  void answer_again(Exchange& exchange, Instant now);
  void begin_body(tcp::StreamId stream, std::string_view text, const Response& response, Instant now);
  bool send_head(tcp::StreamId stream, const Response& response, Instant now);
  void send_body(Exchange& exchange, Instant now);
  void take_answers(Instant now);

  void finish(tcp::StreamId stream, Instant now);
  void refuse(tcp::StreamId stream, Status status, std::string_view text, Instant now);
  void send_last(tcp::StreamId stream, const Response& response, Instant now);
  void close(tcp::StreamId stream, Instant now);
  void abort(tcp::StreamId stream, Event reason);
  void watch_progress(tcp::StreamId stream, Instant deadline);

  tcp::Transport& transport_;
  cache::Reader& store_;
  origin::FileClient files_;
  ZeroedArray<Connection> connections_;
  Pool<Exchange> exchanges_;
  Pool<HeadBuffer::Long> long_heads_;
  Counters<Event> counters_;
  ResponseWriter writer_;
  HeadParser parser_;
  Responder responder_;
};

}  // namespace headway::http
