// One HTTP/2 connection. connection_input.cpp takes what nghttp2 has read, and connection.cpp sends, times and ends it.
// One worker owns it.
#pragma once

#include <nghttp2/nghttp2.h>

#include <cstddef>
#include <cstdint>

#include "engine/base/list.hpp"
#include "engine/http/v2/priority.hpp"
#include "engine/http/v2/stream.hpp"

namespace headway::http::v2 {

// It outlasts its session, while the transport delivers the last frames.
class Connection final : Carrier {
 public:
  static void set_callbacks(nghttp2_session_callbacks* callbacks);

  Connection(Context& context, tcp::StreamId id) : Carrier(context, id) {}
  Connection(const Connection&) = delete;
  Connection& operator=(const Connection&) = delete;
  ~Connection() { end_session(); }

  void on_open(const Blueprint& blueprint, bool has_room, Instant now);
  void on_input(ByteView bytes, Instant now);
  void on_input_end(Instant now);
  void on_room(Instant now);
  void on_deadline(Instant now);

  // `never` while it has a stream, or something that the client has not acknowledged.
  [[nodiscard]] Instant idle_since() const;
  [[nodiscard]] bool has_session() const { return session.get() != nullptr; }
  // Ends an idle session, for the sake of its memory.
  void evict(Instant now);
  // As tcp::Application's, for a drain that began at `since`.
  bool see_off(Instant since, Instant now);

 private:
  // The steps of a graceful shutdown (RFC 9113 §6.8).
  enum class Parting : std::uint8_t { none, warned, last_stream_named };

  [[nodiscard]] Context& context() const { return session.context; }
  [[nodiscard]] const Limits& limits() const { return context().limits; }
  [[nodiscard]] tcp::Transport& transport() const { return context().transport; }
  [[nodiscard]] Stream* find(StreamNumber number) const {
    return static_cast<Stream*>(nghttp2_session_get_stream_user_data(session.get(), number));
  }

  void begin_fields(StreamNumber number);
  void on_field(Field field, bool in_trailers);
  void on_frame(const nghttp2_frame& frame);
  void on_settings();
  void on_request(StreamNumber number, bool complete);
  void on_invalid_frame(const nghttp2_frame& frame, int error);
  [[nodiscard]] access::Entry* begin_entry(const Request& request) const;
  void log_reset(StreamNumber number, nghttp2_error_code code);
  void on_frame_sent(const nghttp2_frame& frame);
  void on_reset_sent(StreamNumber number, std::uint32_t code);
  void destroy(Stream& stream);

  [[nodiscard]] bool may_relay() const override;
  [[nodiscard]] std::size_t stream_count() const override { return stream_count_; }

  void flush() override { flush(false); }
  void flush(bool regardless);
  void write_frames(bool regardless);
  void report_progress(bool awaits_room);
  void write_goaway(nghttp2_error_code code);
  void wake_by(Instant deadline) override;
  Instant review();
  bool client_reads();
  void warn_of_shutdown();
  void name_last_stream();
  void linger();
  void end_session();
  void abort(http::Event reason);

  Priorities priorities_{session};
  List<Stream, Carrier> streams_;
  std::size_t stream_count_ = 0;

  // The field block in hand.
  PackedFields head_{session.budget};
  std::size_t list_size_ = 0;
  StreamNumber head_of_ = 0;
  bool head_lost_ = false;

  std::size_t unsent_before_ = 0;  // the SETTINGS frame in hand
  bool greeted_ = false;           // the client's preface has come
  bool prefaced_ = false;          // and ours has gone
  bool input_ended_ = false;
  bool said_goodbye_ = false;
  Parting parting_ = Parting::none;
  bool warning_heard_ = false;
  bool promised_more_ = false;  // to the transport
  bool owes_nothing_ = false;   // for a drain: whatever is queued is no part of a response

  Instant idle_since_;
  Instant warned_at_;
  Instant deadline_ = never;
  Instant read_at_;  // when the client was last seen to read
  Bytes queued_;     // at the last look
};

}  // namespace headway::http::v2
