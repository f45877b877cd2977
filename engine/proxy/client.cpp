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
constexpr std::size_t max_looks = 256;

// What is on its way back counts as free, so that no more clients are ended than need be.
bool is_scarce(PoolUse use, std::size_t leaving) {
  return use.used - leaving > use.capacity - (use.capacity / 16);
}

void release_all(PieceChain& pieces) {
  while (!pieces.empty()) pieces.pop().release();
}

}  // namespace

void Relay::hang_up() {
  if (line_ == nullptr) return;
  ListHook<Client>::unlink();
  ListHook<Line>::unlink();
  release_all(line_->arrived);
  line_->relay = nullptr;
  line_->leaving = true;
  ++client_->lines_leaving_;
  if (line_->wide != nullptr) ++client_->wide_buffers_leaving_;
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

std::uint64_t Relay::moved() const {
  return line_->written + line_->taken;
}

bool Relay::holds_up_its_line() const {
  return front() != nullptr || (!line_->content_ended && upload_room() > 0);
}

bool Client::order(const Order& order, Relay& relay) {
  relay.hang_up();
  Line* line = open_line(order);
  if (line == nullptr) return false;
  line->relay = &relay;
  relay.client_ = this;
  relay.line_ = line;
  holders_.push_front(relay);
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
  if (line.leaving) --lines_leaving_;
  if (line.leaving && line.wide != nullptr) --wide_buffers_leaving_;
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
    if (!line.relay->ListHook<Client>::linked()) ready_.push_back(*line.relay);
  }
}

Relay* Client::next_laggard(Instant now) {
  const bool lines_scarce = is_scarce(line_use(), lines_leaving_);
  if (!lines_scarce && !is_scarce(wide_buffer_use(), wide_buffers_leaving_)) return nullptr;
  for (std::size_t left = max_looks; left > 0 && !holders_.empty(); --left) {
    Relay& relay = holders_.front();
    Line& line = *relay.line_;
    if (now < line.next_look) break;
    line.next_look = now + look_interval;
    holders_.push_back(holders_.pop_front());
    if ((lines_scarce || line.wide != nullptr) && relay.holds_up_its_line()) return &relay;
  }
  return nullptr;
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
