// One request and its response, from the end of the request's head until the stream closes. One worker owns it.
#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string_view>

#include "engine/base/list.hpp"
#include "engine/http/access/recorder.hpp"
#include "engine/http/delivery.hpp"
#include "engine/http/v2/guard.hpp"
#include "engine/http/v2/request_head.hpp"
#include "engine/http/v2/session.hpp"
#include "engine/http/v2/upload.hpp"

namespace headway::http::v2 {

// What the access log shows for a request that got a reset in place of a response.
inline std::uint16_t status_for_reset(nghttp2_error_code code) {
  if (code == NGHTTP2_REFUSED_STREAM) return code_of(Status::unavailable);
  return code_of(code == NGHTTP2_PROTOCOL_ERROR ? Status::bad_request : Status::internal_error);
}

// What a stream needs of its connection.
class Carrier {
 public:
  Carrier(Context& context, tcp::StreamId id) : session(context, id) {}

  // Sends what it can. This may destroy any stream.
  virtual void flush() = 0;
  // Every stream is reviewed by then.
  virtual void wake_by(Instant deadline) = 0;
  // Whether it holds less than its share of the lines to the proxy service, and of their wide buffers.
  [[nodiscard]] virtual bool may_relay() const = 0;
  [[nodiscard]] virtual std::size_t stream_count() const = 0;

  Session session;
  Guard guard{session};
  Inflow inflow;
  Instant data_sent_at;
  std::size_t data_sent_since = 0;

 protected:
  ~Carrier() = default;
};

// It only queues frames, and nghttp2 comes back for the body when the stream's turn and the windows allow.
class Stream final : public ListHook<Carrier>, Delivery::Owner {
 public:
  // `entry` is the access log's, or null.
  Stream(Carrier& carrier, StreamNumber number, bool complete, access::Entry* entry);
  Stream(const Stream&) = delete;
  Stream& operator=(const Stream&) = delete;
  ~Stream();

  // `request` was read from `head`, which the stream may take.
  void answer(const Request& request, PackedFields& head);
  void refuse(const Request& request, Status status);

  void on_content(std::string_view content);
  void on_request_end();
  // The client will send no more on the connection.
  void on_input_end();
  // The last frame of the response has gone, or its `unwritten` bytes are just about to.
  void on_response_end(std::size_t unwritten);
  // Writes the DATA frame that nghttp2 has just been told of.
  void send_data(ByteView header, std::size_t size);

  // Acts if its time has run out, and says when to ask again.
  Instant review();

  // Whether its response has a head, and more of the body to come.
  [[nodiscard]] bool mid_response() const { return state_ == State::sending || state_ == State::deferred; }
  [[nodiscard]] const std::optional<Delivery>& delivery() const { return delivery_; }

 private:
  enum class State : std::uint8_t {
    before_head,
    sending,
    deferred,  // the next part of the body is not at hand
    answered,  // all of the response has gone, and the request has not ended
    over,      // nothing is left to queue
  };

  const Request* request() override;
  void on_ready(Instant now) override;
  bool vouch(Instant now) override;
  [[nodiscard]] bool shut_out() const;

  [[nodiscard]] Session& session() const { return carrier_.session; }
  [[nodiscard]] Responder& responder() const { return session().context.responder; }

  void drop_content(std::size_t size);
  void send_heads();
  [[nodiscard]] bool end_despite_windows();
  void send_own_head(const Response& response);
  void send_relayed_head(const Part& part);
  void submit(std::span<const nghttp2_nv> fields, bool with_body);
  ssize_t offer_data(std::size_t most, std::uint32_t& flags);
  [[nodiscard]] Instant stalled_since() const;
  void give_up(Status status);
  void reset(nghttp2_error_code code);
  void let_go();

  Carrier& carrier_;
  StreamNumber number_;
  State state_ = State::before_head;
  bool complete_;  // the request is
  access::Entry* entry_;
  Instant progress_at_;
  std::size_t sent_since_progress_ = 0;
  std::uint64_t received_ = 0;  // of content for an origin
  std::size_t dropped_ = 0;
  Slice at_hand_;  // what is left of a body that came with its head; its pin is held
  Part offered_;
  PackedFields head_;
  std::optional<Delivery> delivery_;
  std::optional<Upload> upload_;
};

}  // namespace headway::http::v2
