// One nghttp2 session, with its memory and our settings. One worker owns it.
#pragma once

#include <nghttp2/nghttp2.h>

#include <cstdint>
#include <memory>
#include <optional>

#include "engine/http/v2/context.hpp"

namespace headway::http::v2 {

// A stream's identifier. nghttp2 gives it this type, and tcp::StreamId names a whole connection.
using StreamNumber = std::int32_t;

inline constexpr std::size_t frame_header_size = 9;
inline constexpr std::size_t max_frame_size = 16'384;  // RFC 9113 §4.2: the least, which we never raise

// Why a connection is to end (RFC 9113 §5.4.1).
struct Failure {
  nghttp2_error_code code;
  std::optional<Event> flood;
};

constexpr Failure calm(Event flood) {
  return {.code = NGHTTP2_ENHANCE_YOUR_CALM, .flood = flood};
}

// How every session of a worker is made.
class Blueprint {
 public:
  using SetCallbacks = void (*)(nghttp2_session_callbacks*);

  explicit Blueprint(SetCallbacks set_callbacks);  // throws std::bad_alloc

 private:
  friend class Session;

  std::unique_ptr<nghttp2_session_callbacks, void (*)(nghttp2_session_callbacks*)> callbacks_;
  std::unique_ptr<nghttp2_option, void (*)(nghttp2_option*)> options_;
};

class Session {
 public:
  Session(Context& shared, tcp::StreamId its_id);
  Session(const Session&) = delete;
  Session& operator=(const Session&) = delete;
  ~Session() { close(); }

  // Queues our preface. The callbacks are given `user`.
  void open(const Blueprint& blueprint, void* user);
  void close();
  // Null unless it is open.
  [[nodiscard]] nghttp2_session* get() const { return session_; }

  // Takes what a call of nghttp2 has returned. After a fatal error, the session may only be closed.
  void check(ssize_t result);
  [[nodiscard]] bool broken() const { return broken_; }
  // The first failure stands. Nothing is sent from here, so a callback may call it.
  void fail(Failure failure) { failure_ = failure_.value_or(failure); }
  [[nodiscard]] const std::optional<Failure>& failure() const { return failure_; }

  void reset(StreamNumber stream, nghttp2_error_code code) {
    check(nghttp2_submit_rst_stream(session_, NGHTTP2_FLAG_NONE, stream, code));
  }

  Context& context;
  const tcp::StreamId id;
  Budget budget;
  Instant now;  // of the event in hand

 private:
  void* reallocate(void* block, std::size_t size);
  void free(void* block);

  nghttp2_session* session_ = nullptr;
  std::optional<Failure> failure_;
  bool broken_ = false;
  bool wants_workbench_ = false;
};

}  // namespace headway::http::v2
