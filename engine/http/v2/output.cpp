#include "engine/http/v2/output.hpp"

#include <algorithm>
#include <span>
#include <utility>

namespace headway::http::v2 {

FrameOutput::Buffer::Buffer(Pool<Buffer>& its_pool)
    : Pin([](Pin& pin) {
        auto& self = static_cast<Buffer&>(pin);
        self.pool.destroy(&self);
      }),
      pool(its_pool) {
  hold();
}

void FrameOutput::begin(tcp::StreamId connection) {
  connection_ = connection;
  room_ = transport_.room(connection).count();
  written_ = 0;
  has_response_ = false;
  fault_ = Fault::none;
}

void FrameOutput::add_copy(ByteView bytes) {
  written_ += bytes.size();
  while (!bytes.empty()) {
    if (buffer_ == nullptr) buffer_ = buffers_.create(buffers_);
    if (buffer_ == nullptr) {
      fault_ = Fault::no_buffer;
      return;
    }
    const std::size_t size = std::min(bytes.size(), buffer_->bytes.size() - end_);
    std::copy_n(bytes.data(), size, &buffer_->bytes[end_]);
    end_ += size;
    bytes = bytes.subspan(size);
    if (end_ == buffer_->bytes.size()) {
      write({});
      std::exchange(buffer_, nullptr)->release();
      start_ = end_ = 0;
    }
  }
}

void FrameOutput::add_body(Slice body) {
  note_response();
  written_ += body.bytes.size();
  write(body);
}

FrameOutput::Fault FrameOutput::end() {
  write({});
  return fault_;
}

void FrameOutput::write(Slice body) {
  std::array<Slice, 2> slices;
  std::size_t count = 0;
  if (start_ < end_) slices[count++] = {.bytes = {&buffer_->bytes[start_], end_ - start_}, .pin = buffer_};
  if (!body.bytes.empty()) slices[count++] = body;
  start_ = end_;
  if (count == 0 || fault_ != Fault::none) return;
  const auto parts = std::span{slices}.first(count);
  const bool taken =
      has_response_ ? transport_.write(connection_, parts) : transport_.write_control(connection_, parts);
  if (!taken) fault_ = Fault::refused;
}

}  // namespace headway::http::v2
