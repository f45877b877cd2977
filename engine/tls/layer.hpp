// TLS between TCP and HTTP: an application to the one and a transport to the other. It does no I/O and reads no clock.
// One worker owns it.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <span>

#include "engine/base/counters.hpp"
#include "engine/tcp/stack.hpp"
#include "engine/tls/events.hpp"
#include "engine/tls/session.hpp"

namespace headway::tls {

// A stream has the same number above as below. The application hears of it once its handshake is done.
class Layer final : public tcp::Application, public tcp::Transport {
 public:
  // All that it is given outlives it, and it outlives the stack's connections.
  Layer(tcp::Stack& tcp, cipher::Provider& provider, Handshaker& handshaker, BufferPool& ciphertext,
        const Limits& limits);
  Layer(const Layer&) = delete;
  Layer& operator=(const Layer&) = delete;
  ~Layer() = default;

  // Once for each protocol, before the first connection.
  void serve(Protocol protocol, tcp::Application& application) {
    applications_.at(static_cast<std::size_t>(protocol)) = &application;
  }

  // Gives what has come free to those who wait for it. Call it every turn of the loop, before the stack's
  // finish_burst().
  void poll(Instant now) {
    if (!short_of_output_.empty()) serve_output_waiters(now);
    if (!short_of_input_.empty()) serve_input_waiters(now);
    if (!newcomers_.empty()) make_way_for_newcomer(now);
  }

  void reload(const Limits& limits) { limits_.reload(limits); }

  // A step takes up to a millisecond, so the caller decides when there is time for one.
  [[nodiscard]] bool has_handshake_step() const;
  void run_handshake_step(Instant now, WallTime date);

  void on_open(tcp::StreamId stream, Instant now) override;
  std::size_t on_input(tcp::StreamId stream, ByteView bytes, Instant now) override;
  void on_input_end(tcp::StreamId stream, Instant now) override;
  void on_writable(tcp::StreamId stream, Instant now) override;
  void on_deadline(tcp::StreamId stream, Instant now) override;
  void on_close(tcp::StreamId stream) override;
  [[nodiscard]] Instant idle_since(tcp::StreamId stream, Instant deadline) const override;
  void on_wind_down(Instant now) override;
  bool see_off(tcp::StreamId stream, Instant deadline, Instant now) override;

  // The pins are held until the bytes are sealed, which is in the connection's turn to send.
  bool write(tcp::StreamId stream, std::span<const Slice> slices) override;
  bool write_control(tcp::StreamId stream, std::span<const Slice> slices) override;
  [[nodiscard]] bool writable(tcp::StreamId stream) const override { return room(stream) != Bytes{}; }
  void await_writable(tcp::StreamId stream) override { await_room(stream); }
  [[nodiscard]] Bytes room(tcp::StreamId stream) const override;
  void await_room(tcp::StreamId stream) override;
  void promise_more(tcp::StreamId stream) override;
  void end_response(tcp::StreamId stream) override;
  void abandon_response(tcp::StreamId stream) override;
  void resume_input(tcp::StreamId stream) override { tcp_.resume_input(stream); }
  void set_deadline(tcp::StreamId stream, Instant deadline) override { tcp_.set_deadline(stream, deadline); }
  [[nodiscard]] Bytes queued(tcp::StreamId stream) const override;
  [[nodiscard]] tcp::Remote remote(tcp::StreamId stream) const override;
  [[nodiscard]] tcp::Figures figures(tcp::StreamId stream) const override;
  // With close_notify.
  void close(tcp::StreamId stream) override;
  // Without, so that the client cannot take what it has for the whole.
  void abort(tcp::StreamId stream) override { reset(session_of(stream)); }

  [[nodiscard]] const Counters<Event>& counters() const { return counters_; }

  // Calls `visit(name, PoolUse)` for every pool.
  template <typename Visitor>
  void for_each_pool(Visitor visit) const {
    visit("tls_sessions", sessions_.use());
    visit("tls_handshakes", PoolUse{.used = handshakes_, .capacity = limits_.handshakes});
    visit("tls_plaintext_pieces", pieces_.use());
    visit("tls_ciphertext_bytes", ciphertext_.use());
    visit("tls_input_bytes", input_.use());
  }

 private:
  using Claim = BufferPool::Claim;

  // Two segments, which hold any usual ClientHello or request.
  static constexpr std::size_t short_record = 3200;

  [[nodiscard]] Session& session_of(tcp::StreamId stream) const {
    return sessions_[places_[static_cast<std::size_t>(stream)]];
  }

  // layer.cpp: the ways in which a session ends.
  void fail(Session& s, Event why, Alert alert);
  void linger(Session& s);
  void reset(Session& s);
  void evict(Session& s, Event why);
  void dismantle(Session& s);

  // layer_handshake.cpp
  void screen_handshake_record(Session& s);
  void turn_away(Session& s, Event why, ByteView answer);
  void queue_for_step(Session& s);
  void make_way_for_newcomer(Instant now);
  [[nodiscard]] bool send_flight(Session& s, ByteView flight);
  void establish(Session& s, Agreement& agreement, Instant now);

  // layer_input.cpp. The first two take from the front of `bytes`.
  void read_header(Session& s, ByteView& bytes, Instant now);
  [[nodiscard]] bool read_body(Session& s, ByteView& bytes, Instant now);
  [[nodiscard]] bool take_input_buffer(Session& s, std::size_t at_hand);
  void note_kept_buffer(Session& s, Instant now);
  void serve_input_waiters(Instant now);
  void on_record(Session& s, const cipher::Opened& opened, Instant now);
  void on_signal(Session& s, Signal signal, Instant now);
  void on_close_notify(Session& s, Instant now);
  [[nodiscard]] static bool deliver(Session& s, Instant now);
  static void end_input(Session& s, Instant now);

  // layer_wind_down.cpp
  [[nodiscard]] bool reprieve(Session& s, Instant deadline, Instant now) const;

  // layer_output.cpp
  [[nodiscard]] bool send_next(Session& s);
  [[nodiscard]] bool send_data(Session& s);
  [[nodiscard]] bool update_key(Session& s, MutableBytes out);
  [[nodiscard]] bool send_alert(Session& s, Alert alert);
  [[nodiscard]] bool enqueue(Session& s, Buffer& buffer, std::size_t size);
  [[nodiscard]] bool key_is_worn(const Session& s) const;
  void retire(Session& s);
  void wait_for_output_buffer(Session& s);
  void serve_output_waiters(Instant now);
  [[nodiscard]] bool send_share(Session& s);
  void mark_output(Session& s, Instant now);
  void make_way_for_output(Instant now);

  tcp::Stack& tcp_;
  cipher::Provider& provider_;
  Handshaker& handshaker_;
  BufferPool& ciphertext_;
  Limits limits_;
  std::array<tcp::Application*, 2> applications_{};
  Counters<Event> counters_;

  Pool<Session> sessions_;
  ZeroedArray<std::uint32_t> places_;  // in sessions_, by stream
  Pool<tcp::Piece> pieces_;
  Pages input_memory_;
  BufferPool input_;
  std::array<ByteView, 128> parts_;  // of the record being sealed
  std::size_t handshakes_ = 0;
  Instant winding_down_since_ = never;

  // Each has its oldest at the front.
  List<Session, Waiting> newcomers_;   // with a whole first record, and no handshake yet
  List<Session, Waiting> continuing_;  // with a whole later record
  List<Session, Waiting> listening_;   // for the client's next record of the handshake
  List<Session, Waiting> short_of_output_;
  List<Session, Reading> short_of_input_;
  List<Session, Reading> keeping_input_;
  List<Session, Sending> keeping_output_;
};

}  // namespace headway::tls
