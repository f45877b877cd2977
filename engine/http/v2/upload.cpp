#include "engine/http/v2/upload.hpp"

#include <algorithm>
#include <new>

namespace headway::http::v2 {
namespace {

// Credit goes in large amounts, unless the client is about to run out. nghttp2's own rule waits for half of the window,
// which never comes while stalled uploads hold the other half.
constexpr bool is_due(std::int32_t credit, std::int32_t window, std::int32_t unused) {
  return credit > 0 && credit >= std::min(window / 4, unused);
}

}  // namespace

void Inflow::replenish(Session& session) const {
  const std::int32_t window = session.context.limits.connection_window;
  const std::int32_t received = nghttp2_session_get_effective_recv_data_length(session.get());
  if (!is_due(received - waiting, window, window - received)) return;
  session.check(nghttp2_submit_window_update(session.get(), NGHTTP2_FLAG_NONE, 0, received - waiting));
}

Upload::~Upload() {
  while (!blocks_.empty()) session_.context.heap.free(&blocks_.pop_front());
  inflow_.waiting -= waiting_;
  inflow_.growth -= growth_;
}

bool Upload::add(std::string_view content, Delivery& delivery) {
  if (blocks_.empty()) content.remove_prefix(give(content, delivery, false));
  while (!content.empty()) {
    if (blocks_.empty() || blocks_.back().end == blocks_.back().bytes.size()) {
      Heap& heap = session_.context.heap;
      void* memory = heap.scarce() && !blocks_.empty() ? nullptr : heap.allocate(sizeof(Block));
      if (memory == nullptr) return false;
      blocks_.push_back(*new (memory) Block);
    }
    Block& block = blocks_.back();
    const std::size_t size = content.copy(&block.bytes[block.end], block.bytes.size() - block.end);
    block.end += static_cast<std::uint32_t>(size);
    count_waiting(static_cast<std::ptrdiff_t>(size));
    content.remove_prefix(size);
  }
  return true;
}

void Upload::pass_on(Delivery& delivery, bool complete) {
  while (!blocks_.empty()) {
    Block& block = blocks_.front();
    const std::size_t size = give({&block.bytes[block.start], block.end - block.start}, delivery, complete);
    block.start += static_cast<std::uint32_t>(size);
    count_waiting(-static_cast<std::ptrdiff_t>(size));
    if (block.start < block.end) break;
    session_.context.heap.free(&blocks_.pop_front());
  }
  if (!complete) {
    widen_window();
  } else if (blocks_.empty()) {
    delivery.end_upload();
  }
}

// §8.1.1: an origin takes a request for whole once it has the length that was stated, and more DATA or bad trailers
// could still make this one malformed. So the last byte waits for the end of the stream.
std::size_t Upload::give(std::string_view content, Delivery& delivery, bool complete) {
  if (length_left_ && !complete) content = content.substr(0, *length_left_ - 1);
  const std::size_t size = delivery.upload(content);
  if (length_left_) *length_left_ -= size;
  return size;
}

void Upload::count_waiting(std::ptrdiff_t change) {
  waiting_ += static_cast<std::int32_t>(change);
  inflow_.waiting += static_cast<std::int32_t>(change);
}

// While the origin keeps up, the window doubles with each round trip. Growth takes at most half of the connection's
// window, so that uploads which grow and then stall leave room for others.
void Upload::widen_window() {
  const Limits& limits = session_.context.limits;
  const std::int32_t window = NGHTTP2_INITIAL_WINDOW_SIZE + growth_;
  const std::int32_t received = nghttp2_session_get_stream_effective_recv_data_length(session_.get(), stream_);
  const std::int32_t credit = received - waiting_;
  if (!is_due(credit, window, window - received)) return;

  const bool may_grow = waiting_ == 0 && !session_.context.heap.scarce();
  const std::int32_t most = std::min(limits.upload_window - window, (limits.connection_window / 2) - inflow_.growth);
  const std::int32_t more = may_grow ? std::min(credit, most) : 0;
  growth_ += more;
  inflow_.growth += more;
  session_.check(nghttp2_submit_window_update(session_.get(), NGHTTP2_FLAG_NONE, stream_, credit + more));
}

}  // namespace headway::http::v2
