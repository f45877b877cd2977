// HTTP/1.1 connections (RFC 9112 §9): requests in order, back-pressure, deadlines and closing. One worker owns it.
// server_input.cpp reads requests, server_output.cpp writes responses, and server.cpp times and ends connections.
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <string_view>

#include "engine/base/pages.hpp"
#include "engine/base/pool.hpp"
#include "engine/base/stamp.hpp"
#include "engine/http/access/recorder.hpp"
#include "engine/http/bounds.hpp"
#include "engine/http/responder.hpp"
#include "engine/http/v1/exchange.hpp"
#include "engine/http/v1/parser.hpp"
#include "engine/http/v1/preview.hpp"
#include "engine/http/v1/writer.hpp"
#include "engine/tcp/stream.hpp"

namespace headway::http {

// The responder must outlive it, and it must outlive every slice that it has written.
class Server final : public tcp::Application {
 public:
  // Only keeps a reference to `transport`, which may still be under construction.
  Server(Responder& responder, std::size_t max_connections, tcp::Transport& transport);

  void on_open(tcp::StreamId stream, Instant now) override;
  void preview(std::span<const ByteView> inputs) override { preview_.look_over(inputs); }
  std::size_t on_input(tcp::StreamId stream, ByteView bytes, Instant now) override;
  void on_input_end(tcp::StreamId stream, Instant now) override;
  void on_writable(tcp::StreamId stream, Instant now) override;
  void on_deadline(tcp::StreamId stream, Instant now) override;
  void on_close(tcp::StreamId stream) override;
  [[nodiscard]] Instant idle_since(tcp::StreamId stream, Instant deadline) const override;
  void on_wind_down(Instant now) override { winding_down_since_ = now; }
  bool see_off(tcp::StreamId stream, Instant deadline, Instant now) override;

  // Calls `visit(name, PoolUse)` for every pool.
  template <typename Visitor>
  void for_each_pool(Visitor visit) const {
    visit("exchanges", exchanges_.use());
    visit("long_heads", long_heads_.use());
    visit("status_lines", writer_.status_line_use());
    visit("hit_lines", writer_.hit_line_use());
    visit("response_fields", writer_.field_use());
  }

 private:
  friend struct Exchange;
  using Phase = Exchange::Phase;

  enum class State : std::uint8_t {
    open,
    last_response,  // no further request will be read
    closed,
  };

  // All that an idle connection costs.
  struct Connection {
    std::uint32_t exchange;  // its index in the pool, plus one
    std::uint32_t body_to_skip;
    Bytes queued;         // when the deadline was set, to tell whether the client is still reading
    Stamp waiting_since;  // for the client; a reload may change the limit that the deadline was set by
    std::uint16_t depth;  // requests since the client last acknowledged anything; zero before its first
    State state;
    bool input_stopped : 1;
    bool owes_nothing : 1;  // it was closed when idle, so what is queued is only the close
    bool idling : 1;        // the deadline is the idle time's
    bool seen_empty : 1;    // by a drain, at waiting_since
  };
  static_assert(sizeof(Connection) <= 20);

  [[nodiscard]] const Limits& limits() const { return responder_.limits(); }
  [[nodiscard]] Connection& connection_of(tcp::StreamId stream) const {
    return connections_[static_cast<std::size_t>(stream)];
  }
  [[nodiscard]] Exchange* exchange_of(tcp::StreamId stream) const {
    const std::uint32_t number = connection_of(stream).exchange;
    return number == 0 ? nullptr : &exchanges_[number - 1];
  }
  [[nodiscard]] bool winding_down() const { return winding_down_since_ != never; }
  Exchange& attach(tcp::StreamId stream);
  void detach(tcp::StreamId stream) {
    if (Exchange* exchange = exchange_of(stream)) destroy(*exchange);
  }
  void destroy(Exchange& exchange);
  void resume_input(tcp::StreamId stream) {
    if (!connection_of(stream).input_stopped) return;
    connection_of(stream).input_stopped = false;
    transport_.resume_input(stream);
  }
  void await_request(tcp::StreamId stream, Instant now) {
    connection_of(stream).waiting_since = Stamp{now};
    transport_.set_deadline(stream, now + limits().request_time);
  }
  void await_client(tcp::StreamId stream, Instant now, Duration limit) {
    connection_of(stream).waiting_since = Stamp{now};
    watch_progress(stream, now + limit);
  }
  void watch_progress(tcp::StreamId stream, Instant deadline) {
    connection_of(stream).idling = false;
    connection_of(stream).queued = transport_.queued(stream);
    transport_.set_deadline(stream, deadline);
  }

  // The access log's entry for the request in hand, if it has one.
  [[nodiscard]] access::Recorder* recorder() const { return responder_.recorder(); }
  [[nodiscard]] access::Entry* entry_of(tcp::StreamId stream) const {
    return recorder() != nullptr ? recorder()->current(stream) : nullptr;
  }
  void begin_entry(tcp::StreamId stream, std::string_view head) {
    if (recorder() != nullptr) record_request(stream, head);
  }
  void record_request(tcp::StreamId stream, std::string_view head);
  void log_head(tcp::StreamId stream, const Response& response) {
    if (recorder() != nullptr) record_head(stream, response);
  }
  void record_written(tcp::StreamId stream, std::span<const Slice> slices);
  void record_head(tcp::StreamId stream, const Response& response);

  // These return how much of `input` they took.
  std::size_t take_input(tcp::StreamId stream, std::string_view input, Instant now);
  std::size_t begin_request(tcp::StreamId stream, std::string_view input, Instant now);
  std::size_t begin_unusual(tcp::StreamId stream, std::string_view input, Instant now);
  std::size_t continue_request(tcp::StreamId stream, std::string_view input, Instant now);
  std::size_t continue_head(Exchange& exchange, std::string_view input, Instant now);
  std::size_t continue_skipping(Exchange& exchange, std::string_view input, Instant now);
  std::size_t continue_upload(Exchange& exchange, std::string_view input, Instant now);

  void handle_head(tcp::StreamId stream, std::string_view text, Instant now);
  void decline_content(tcp::StreamId stream, std::string_view text, Instant now);
  void note_request(tcp::StreamId stream);
  bool add_to_head(Exchange& exchange, std::string_view text, Instant now);
  void note_unfinished(Exchange& exchange, Instant now);
  bool evict_long_head(Instant now);
  bool keep_head(Exchange& exchange, std::string_view text, Instant now);
  const Request& parse_again(const Exchange& exchange);

  void answer(tcp::StreamId stream, std::string_view text, Persistence persistence, Instant now);
  void begin_delivery(tcp::StreamId stream, std::string_view text, Persistence persistence, const Decision& decision,
                      Instant now);
  void deliver(Exchange& exchange, Instant now);
  // These return false if that was the end of the exchange.
  bool send_part(Exchange& exchange, const Part& part, Instant now);
  bool send_own_head(Exchange& exchange, const Response& response, Instant now);
  bool send_relayed_head(Exchange& exchange, proxy::Piece& head);
  bool send_body(Exchange& exchange, const Part& part);
  bool send_head(tcp::StreamId stream, const Response& response, Persistence persistence, Instant now);
  bool send(tcp::StreamId stream, std::span<const Slice> slices);
  Persistence settle_persistence(const Exchange& exchange);
  void finish(tcp::StreamId stream, Instant now);

  [[nodiscard]] Response page(Status status, std::string_view text, std::string_view host = {}) const;
  void give_up(Exchange& exchange, Status status, Instant now);
  void refuse(tcp::StreamId stream, const Response& response, Instant now);
  void cut(Exchange& exchange, Instant now);
  void drain(Exchange& exchange, Instant now);
  void close(tcp::StreamId stream, Instant now);
  void abort(tcp::StreamId stream, Event reason);
  void reset(tcp::StreamId stream);
  void on_silence(Exchange& exchange, Instant now);

  tcp::Transport& transport_;
  Responder& responder_;
  Instant winding_down_since_ = never;
  ZeroedArray<Connection> connections_;
  Pool<Exchange> exchanges_;
  Pool<HeadBuffer::Long> long_heads_;
  List<Exchange, HeadBuffer> unfinished_heads_;  // the long ones, oldest first
  ResponseWriter writer_;
  HeadParser parser_;
  Preview preview_{responder_};
};

}  // namespace headway::http
