// Reads the header of each frame before nghttp2 does, which passes over many frames without a word. It bounds how often
// a client may cause work for nothing, and applies the rules of RFC 9113 that nghttp2 leaves out. One worker owns it.
#pragma once

#include <algorithm>
#include <array>
#include <chrono>
#include <cstddef>
#include <cstdint>

#include "engine/http/v2/session.hpp"

namespace headway::http::v2 {

// A leaky bucket, kept as the time at which it will be empty.
class Allowance {
 public:
  [[nodiscard]] bool take(Rate rate, Instant now) {
    empty_at_ = std::max(empty_at_, now) + interval(rate);
    return empty_at_ - now <= rate.burst * interval(rate);
  }
  void give_back(Rate rate, Instant now) {
    if (empty_at_ > now) empty_at_ -= interval(rate);
  }

 private:
  static Duration interval(Rate rate) { return Duration{std::chrono::seconds{1}} / rate.per_second; }

  Instant empty_at_;
};

// It reports to Session::fail().
class Guard {
 public:
  explicit Guard(Session& session) : session_(session) {}

  // Takes a frame's header or its payload off `input`, or as much of it as there is. Returns what nghttp2 is to be
  // given before the next call, which may be nothing.
  ByteView screen(ByteView& input);

  // We have ended a stream while the client may still be sending on it.
  void note_reset(StreamNumber stream) { highest_reset_ = std::max(highest_reset_, stream); }
  // We have spent a stream on refusing it.
  void note_provoked();
  void note_empty_frame() { charge(empty_frames_, limits().empty_frames, Event::empty_frame_floods); }
  // `held_back` says that the client's window is why the frame is no longer.
  void note_data_sent(std::size_t size, bool held_back);

  [[nodiscard]] bool in_field_block() const { return block_began_ != never; }
  [[nodiscard]] Instant block_began() const { return block_began_; }
  // That of the frame in hand.
  [[nodiscard]] std::uint8_t frame_type() const { return header_[3]; }

 private:
  static constexpr std::size_t increment_size = 4;

  [[nodiscard]] const Limits& limits() const { return session_.context.limits; }
  void charge(Allowance& allowance, Rate rate, Event flood);
  ByteView take_header(ByteView& input);
  bool gather(ByteView& input, std::size_t size);
  bool confine_error(const nghttp2_frame_hd& frame);
  void close_at_once(StreamNumber stream);
  void judge(const nghttp2_frame_hd& frame);
  void judge_headers(const nghttp2_frame_hd& frame);
  void judge_continuation(const nghttp2_frame_hd& frame);
  void judge_data(const nghttp2_frame_hd& frame);
  [[nodiscard]] bool is_closed(StreamNumber stream) const;

  Session& session_;
  std::array<std::uint8_t, frame_header_size + increment_size> header_{};  // and all of a WINDOW_UPDATE
  std::size_t header_size_ = 0;
  std::size_t payload_left_ = NGHTTP2_CLIENT_MAGIC_LEN;  // the preface passes for a payload
  bool first_frame_ = true;
  bool withheld_ = false;  // the frame in hand is, from nghttp2

  Instant block_began_ = never;
  std::uint32_t continuations_ = 0;
  bool short_fragment_ = false;
  bool ends_block_ = false;

  StreamNumber highest_ = -1;
  StreamNumber highest_reset_ = 0;
  StreamNumber skipped_after_ = 0;  // the last run of identifiers that the client left out lies between these two
  StreamNumber skipped_before_ = 0;

  Allowance resets_;
  Allowance provoked_resets_;
  Allowance pings_;
  Allowance settings_;
  Allowance priorities_;
  Allowance empty_frames_;
  Allowance tiny_windows_;
  Allowance short_continuations_;
};

}  // namespace headway::http::v2
