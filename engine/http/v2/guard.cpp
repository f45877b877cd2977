#include "engine/http/v2/guard.hpp"

namespace headway::http::v2 {
namespace {

// A DATA frame under this size costs more than it carries.
constexpr std::size_t tiny_frame = 256;
// A client that has to split a field block has no cause to make its fragments shorter.
constexpr std::size_t short_fragment = 4096;

// RFC 9113 §4.1.
nghttp2_frame_hd frame_of(const std::array<std::uint8_t, frame_header_size>& bytes) {
  const auto number = [&](std::size_t first, std::size_t end) {
    std::uint32_t value = 0;
    for (std::size_t i = first; i < end; ++i) value = (value << 8U) | bytes[i];
    return value;
  };
  return {.length = number(0, 3),
          .stream_id = static_cast<StreamNumber>(number(5, 9) & 0x7fff'ffffU),
          .type = bytes[3],
          .flags = bytes[4]};
}

}  // namespace

std::size_t Guard::screen(ByteView input) {
  if (header_size_ == frame_header_size && payload_left_ == 0) header_size_ = 0;
  const std::size_t of_header = std::min(frame_header_size - header_size_, input.size());
  if (of_header > 0) {
    std::copy_n(input.data(), of_header, &header_[header_size_]);
    header_size_ += of_header;
    if (header_size_ < frame_header_size) return of_header;
    const nghttp2_frame_hd frame = frame_of(header_);
    payload_left_ = frame.length;
    judge(frame);
  }
  const std::size_t of_payload = std::min(payload_left_, input.size() - of_header);
  payload_left_ -= of_payload;
  if (payload_left_ == 0 && ends_block_) block_began_ = never;
  return of_header + of_payload;
}

void Guard::charge(Allowance& allowance, Rate rate, Event flood) {
  if (!allowance.take(rate, session_.now)) session_.fail(calm(flood));
}

void Guard::judge(const nghttp2_frame_hd& frame) {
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
      return charge(empty_frames_, limits().empty_frames, Event::empty_frame_floods);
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
    charge(empty_frames_, limits().empty_frames, Event::empty_frame_floods);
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
  const std::size_t pad_length_size = (frame.flags & NGHTTP2_FLAG_PADDED) != 0 ? 1 : 0;
  if (frame.length <= pad_length_size && (closed || (frame.flags & NGHTTP2_FLAG_END_STREAM) == 0)) {
    charge(empty_frames_, limits().empty_frames, Event::empty_frame_floods);
  }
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
