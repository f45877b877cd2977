#include "engine/http/v2/guard.hpp"

#include <utility>

namespace headway::http::v2 {
namespace {

// A DATA frame under this size costs more than it carries.
constexpr std::size_t tiny_frame = 256;
// A client that has to split a field block has no cause to make its fragments shorter.
constexpr std::size_t short_fragment = 4096;

constexpr std::size_t priority_size = 5;
constexpr std::uint32_t without_reserved_bit = 0x7fff'ffff;

std::uint32_t number_in(ByteView bytes) {
  std::uint32_t value = 0;
  for (const std::uint8_t byte : bytes) value = (value << 8U) | byte;
  return value;
}

// RFC 9113 §4.1.
nghttp2_frame_hd frame_of(ByteView bytes) {
  return {.length = number_in(bytes.first(3)),
          .stream_id = static_cast<StreamNumber>(number_in(bytes.subspan(5, 4)) & without_reserved_bit),
          .type = bytes[3],
          .flags = bytes[4]};
}

bool is_settings_ack(const nghttp2_frame_hd& frame) {
  return frame.type == NGHTTP2_SETTINGS && (frame.flags & NGHTTP2_FLAG_ACK) != 0 && frame.length == 0 &&
         frame.stream_id == 0;
}

// §4.2. nghttp2 does not check the size of a CONTINUATION, and has another code for a missing Pad Length.
bool has_bad_size(const nghttp2_frame_hd& frame) {
  const bool may_pad = frame.type == NGHTTP2_DATA || frame.type == NGHTTP2_HEADERS;
  return frame.length > max_frame_size || (frame.length == 0 && may_pad && (frame.flags & NGHTTP2_FLAG_PADDED) != 0);
}

ByteView take(ByteView& input, std::size_t most) {
  const ByteView taken = input.first(std::min(most, input.size()));
  input = input.subspan(taken.size());
  return taken;
}

}  // namespace

ByteView Guard::screen(ByteView& input) {
  ByteView passed;
  if (payload_left_ == 0) {
    passed = take_header(input);
  } else {
    passed = take(input, payload_left_);
    payload_left_ -= passed.size();
  }
  if (payload_left_ == 0 && ends_block_) block_began_ = never;
  return withheld_ ? ByteView{} : passed;
}

// §5.1.2: a stream over the bound is an error of that stream. nghttp2 makes it one of the connection once our settings
// have been acknowledged, and nothing else in them waits for that. So it is never told.
ByteView Guard::take_header(ByteView& input) {
  if (!gather(input, frame_header_size)) return {};
  const nghttp2_frame_hd frame = frame_of(header_);
  const bool with_increment = frame.type == NGHTTP2_WINDOW_UPDATE && frame.length == increment_size;
  if (with_increment && !gather(input, header_.size())) return {};
  const ByteView gathered{header_.data(), std::exchange(header_size_, 0)};

  const bool in_place = !std::exchange(first_frame_, false) && !in_field_block();
  payload_left_ = with_increment ? 0 : frame.length;
  judge(frame);
  withheld_ = in_place && !session_.failure() && (is_settings_ack(frame) || confine_error(frame));
  return gathered;
}

bool Guard::gather(ByteView& input, std::size_t size) {
  if (header_size_ >= size) return true;
  const ByteView more = take(input, size - header_size_);
  std::ranges::copy(more, &header_[header_size_]);
  header_size_ += more.size();
  return header_size_ == size;
}

// §5.1, §6.3 and §6.9: these are errors of one stream, for which nghttp2 would end the connection. True if it must not
// see the frame. It has to see DATA and HEADERS, for the sake of the connection's window and HPACK's table.
bool Guard::confine_error(const nghttp2_frame_hd& frame) {
  const StreamNumber stream = frame.stream_id;
  if (frame.type == NGHTTP2_DATA || frame.type == NGHTTP2_HEADERS) {
    if (nghttp2_session_get_stream_remote_close(session_.get(), stream) == 1) close_at_once(stream);
    return false;
  }
  const bool bad_priority = frame.type == NGHTTP2_PRIORITY && frame.length != priority_size;
  const bool no_increment = frame.type == NGHTTP2_WINDOW_UPDATE && frame.length == increment_size &&
                            (number_in(ByteView{header_}.last(increment_size)) & without_reserved_bit) == 0;
  if (!bad_priority && !no_increment) return false;
  if (stream == 0 || nghttp2_session_find_stream(session_.get(), stream) == nullptr) return false;
  session_.reset(stream, bad_priority ? NGHTTP2_FRAME_SIZE_ERROR : NGHTTP2_PROTOCOL_ERROR);
  return true;
}

// nghttp2 keeps a stream until our reset has gone, unless it reads one from the client. So it is given one to read.
void Guard::close_at_once(StreamNumber stream) {
  session_.reset(stream, NGHTTP2_STREAM_CLOSED);
  note_reset(stream);
  std::array<std::uint8_t, frame_header_size + 4> reset{0, 0, 4, NGHTTP2_RST_STREAM};
  std::copy_n(&header_[5], 4, &reset[5]);  // the stream of the frame in hand
  if (!session_.broken()) session_.check(nghttp2_session_mem_recv(session_.get(), reset.data(), reset.size()));
}

void Guard::charge(Allowance& allowance, Rate rate, Event flood) {
  if (!allowance.take(rate, session_.now)) session_.fail(calm(flood));
}

void Guard::judge(const nghttp2_frame_hd& frame) {
  if (has_bad_size(frame)) return session_.fail({NGHTTP2_FRAME_SIZE_ERROR});
  if (in_field_block()) return judge_continuation(frame);
  switch (frame.type) {
    case NGHTTP2_HEADERS:
      return judge_headers(frame);
    case NGHTTP2_DATA:
      return judge_data(frame);
    case NGHTTP2_WINDOW_UPDATE:  // judged by the frames that it lets through
      return;
    case NGHTTP2_RST_STREAM:
      return charge(resets_, limits().resets, Event::reset_floods);
    case NGHTTP2_PING:
      return charge(pings_, limits().pings, Event::ping_floods);
    case NGHTTP2_SETTINGS:
      return charge(settings_, limits().settings, Event::settings_floods);
    case NGHTTP2_PRIORITY:
    case NGHTTP2_PRIORITY_UPDATE:
      // §6.3, and RFC 9218 §7.1.
      if ((frame.stream_id == 0) == (frame.type == NGHTTP2_PRIORITY)) session_.fail({NGHTTP2_PROTOCOL_ERROR});
      return charge(priorities_, limits().priorities, Event::priority_floods);
    default:
      return note_empty_frame();
  }
}

bool Guard::is_closed(StreamNumber stream) const {
  return stream % 2 == 1 && stream <= highest_ && nghttp2_session_find_stream(session_.get(), stream) == nullptr;
}

// §5.1 and §5.1.1. What may have crossed a reset of ours has to be let pass.
void Guard::judge_headers(const nghttp2_frame_hd& frame) {
  block_began_ = session_.now;
  continuations_ = 0;
  short_fragment_ = frame.length < short_fragment;
  ends_block_ = (frame.flags & NGHTTP2_FLAG_END_HEADERS) != 0;

  const StreamNumber stream = frame.stream_id;
  if (stream > highest_) {
    if (stream - 2 > highest_) {
      skipped_after_ = highest_;
      skipped_before_ = stream;
    }
    highest_ = stream;
    priorities_.give_back(limits().priorities, session_.now);  // some clients send one with each request
  } else if (stream > skipped_after_ && stream < skipped_before_) {
    session_.fail({NGHTTP2_PROTOCOL_ERROR});
  } else if (is_closed(stream)) {
    if (stream > highest_reset_) session_.fail({NGHTTP2_STREAM_CLOSED});
    note_empty_frame();
  }
}

// §6.10: nghttp2 refuses any other frame here.
void Guard::judge_continuation(const nghttp2_frame_hd& frame) {
  if (++continuations_ > limits().continuations) session_.fail(calm(Event::continuation_floods));
  if (short_fragment_) charge(short_continuations_, limits().short_continuations, Event::continuation_floods);
  short_fragment_ = frame.length < short_fragment;
  ends_block_ = (frame.flags & NGHTTP2_FLAG_END_HEADERS) != 0;
}

// §6.1.
void Guard::judge_data(const nghttp2_frame_hd& frame) {
  const bool closed = is_closed(frame.stream_id);
  if (closed && frame.stream_id > highest_reset_) {
    session_.reset(frame.stream_id, NGHTTP2_STREAM_CLOSED);
    note_reset(frame.stream_id);
  }
  if (frame.length == 0 && (closed || (frame.flags & NGHTTP2_FLAG_END_STREAM) == 0)) note_empty_frame();
}

void Guard::note_provoked() {
  charge(provoked_resets_, limits().provoked_resets, Event::provoked_reset_floods);
}

// A small increment is no fault in itself, as some clients return each frame's size. Nor are the scraps of a window
// that is mostly spent on good frames.
void Guard::note_data_sent(std::size_t size, bool held_back) {
  if (size >= tiny_frame) {
    tiny_windows_.give_back(limits().tiny_windows, session_.now);
  } else if (held_back) {
    charge(tiny_windows_, limits().tiny_windows, Event::tiny_window_floods);
  }
}

}  // namespace headway::http::v2
