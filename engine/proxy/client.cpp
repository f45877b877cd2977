#include "engine/proxy/client.hpp"

#include <algorithm>
#include <cassert>
#include <utility>

#include "engine/proxy/channel.hpp"
#include "engine/proxy/order_text.hpp"

namespace headway::proxy {
namespace {

// In one loop, so that the receive queues are never left for long.
constexpr std::size_t max_news = 256;

void release_all(PieceChain& pieces) {
  while (!pieces.empty()) pieces.pop().release();
}

}  // namespace

void Relay::hang_up() {
  if (line_ == nullptr) return;
  unlink();
  release_all(line_->arrived);
  line_->relay = nullptr;
  client_->note_change(*std::exchange(line_, nullptr));
}

bool Relay::has_wide_buffer() const {
  return line_ != nullptr && line_->wide != nullptr;
}

std::size_t Relay::upload_room() const {
  return line_->buffer.size() - (line_->written - line_->read);
}

std::size_t Relay::upload(std::string_view content) {
  content = content.substr(0, upload_room());
  if (content.empty()) return 0;
  const std::span<char> tail = line_->buffer.subspan(line_->written % line_->buffer.size());
  const std::size_t before_wrap = content.copy(tail.data(), tail.size());
  std::ranges::copy(content.substr(before_wrap), line_->buffer.begin());
  line_->written += content.size();
  client_->note_change(*line_);
  return content.size();
}

void Relay::end_upload() {
  line_->content_ended = true;
  client_->note_change(*line_);
}

Piece* Relay::front() const {
  return line_->arrived.front();
}

void Relay::pop() {
  Piece& piece = line_->arrived.pop();
  line_->taken += charge_for(piece);
  piece.release();
  client_->note_change(*line_);
}

bool Client::order(const Order& order, Relay& relay) {
  relay.hang_up();
  Line* line = open_line(order);
  if (line == nullptr) return false;
  line->relay = &relay;
  relay.client_ = this;
  relay.line_ = line;
  return true;
}

bool Client::order_in_background(const Order& order) {
  return channel_.lines.available() > lines_per_worker / 4 && open_line(order) != nullptr;
}

// An upload can make do with the narrow buffer, so it leaves a quarter of the wide ones to long heads, which cannot.
Line* Client::open_line(const Order& order) {
  Line* line = channel_.lines.create();
  if (line == nullptr) return nullptr;
  const std::size_t size = packed_size(order);
  const std::uint64_t content = order.terms.has_content ? order.terms.content_length.value_or(sizeof(WideBuffer)) : 0;
  const bool fits_narrow = size <= line->narrow.size() && content <= line->narrow.size() - size;
  const bool may_widen = size > line->narrow.size() || channel_.wide_buffers.available() > wide_buffers_per_worker / 4;
  if (!fits_narrow && may_widen) line->wide = channel_.wide_buffers.create();
  if (!fits_narrow && line->wide == nullptr) ++shortages_.wide_buffers;
  line->buffer = line->wide != nullptr ? std::span<char>{*line->wide} : std::span<char>{line->narrow};
  if (size > line->buffer.size()) {
    retire(*line);
    return nullptr;
  }

  pack(order, line->buffer.data());
  line->written = size;
  line->terms = order.terms;
  line->content_ended = !order.terms.has_content;
  if (order.terms.object != nullptr) {
    line->object_pin = &store_.pin(*order.terms.object);
    line->object_pin->hold();
  }
  note_change(*line);
  return line;
}

void Client::retire(Line& line) {
  if (line.object_pin != nullptr) line.object_pin->release();
  if (line.wide != nullptr) channel_.wide_buffers.destroy(line.wide);
  channel_.lines.destroy(&line);
}

void Client::note_change(Line& line) {
  if (!line.linked()) changed_.push_back(line);
  active_ = true;
}

void Client::exchange_news() {
  take_news();
  send_news();
  active_ = channel_.lines.use().used > 0 || pieces_held_ > 0;
}

void Client::take_news() {
  ServiceNews news;
  for (std::size_t left = max_news; left > 0 && channel_.to_worker.pop(news); --left) {
    Line& line = *news.line;
    for (const Piece* piece = news.pieces.front(); piece != nullptr; piece = piece->next) ++pieces_held_;
    if (line.relay == nullptr) {
      release_all(news.pieces);
      if (news.retired) retire(line);
      continue;
    }
    line.read = news.read;
    line.arrived.append(news.pieces);
    if (!line.relay->linked()) ready_.push_back(*line.relay);
  }
}

bool Client::tell(const WorkerNews& news) {
  if (channel_.to_service.push(news)) return true;
  ++shortages_.ring;
  return false;
}

void Client::send_news() {
  while (!changed_.empty()) {
    Line& line = changed_.front();
    const WorkerNews news{.line = &line,
                          .written = line.written,
                          .taken = line.taken,
                          .content_ended = line.content_ended,
                          .hung_up = line.relay == nullptr};
    if (!tell(news)) return;
    changed_.pop_front();
  }

  // They are counted first, since the service may free them as soon as they are sent.
  std::size_t count = 0;
  for (const Piece* piece = channel_.released.front(); piece != nullptr; piece = piece->next) ++count;
  if (count == 0 || !tell({.returned = channel_.released})) return;
  assert(count <= pieces_held_);
  pieces_held_ -= count;
  channel_.released = {};
}

PoolUse Client::line_use() const {
  return channel_.lines.use();
}

PoolUse Client::wide_buffer_use() const {
  return channel_.wide_buffers.use();
}

}  // namespace headway::proxy
