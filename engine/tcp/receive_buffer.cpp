#include "engine/tcp/receive_buffer.hpp"

#include <algorithm>
#include <cstring>
#include <span>

namespace headway::tcp {

bool ReceiveBuffer::store(wire::Seq seq, ByteView bytes, Pool<Page>& pool) {
  const Island range{.start = seq, .end = seq + size_of(bytes)};
  if (!allocate(range, pool) || !record(range)) return false;
  while (!bytes.empty()) {
    const ByteView part = bytes.first(std::min<std::size_t>(bytes.size(), page_size - offset_of(seq)));
    std::memcpy(pages_[slot_of(seq)]->data() + offset_of(seq), part.data(), part.size());
    seq += size_of(part);
    bytes = bytes.subspan(part.size());
  }
  return true;
}

// The last quarter of the pool is for the bytes that an application is to read next. Otherwise bytes beyond gaps, or
// behind stalled requests, could take every page, and no gap could be filled and no TLS handshake made.
bool ReceiveBuffer::allocate(Island range, Pool<Page>& pool) {
  const std::size_t reserved = range.start == end_ && unread() < Bytes{page_size} ? 0 : pool.use().capacity / 4;
  for (wire::Seq seq = range.start - Bytes{offset_of(range.start)}; seq < range.end; seq += Bytes{page_size}) {
    Page*& page = pages_[slot_of(seq)];
    if (page != nullptr) continue;
    if (pool.available() <= reserved) return false;
    page = pool.create();
  }
  return true;
}

// Joins the range with the islands that it touches; and with the bytes in order, if it starts where they end.
bool ReceiveBuffer::record(Island range) {
  Island* const begin = islands_.data();
  Island* const end = begin + island_count_;
  Island* const first = std::find_if(begin, end, [&](const Island& island) { return island.end >= range.start; });
  Island* const last = std::find_if(first, end, [&](const Island& island) { return island.start > range.end; });
  if (first != last) range = {.start = std::min(range.start, first->start), .end = std::max(range.end, last[-1].end)};

  const bool in_order = range.start == end_;
  if (!in_order && first == last && island_count_ == islands_.size()) return false;
  Island* const rest = in_order ? first : first + 1;
  std::memmove(rest, last, static_cast<std::size_t>(end - last) * sizeof(Island));
  island_count_ = static_cast<std::uint32_t>((rest - begin) + (end - last));
  if (in_order) {
    end_ = range.end;
  } else {
    *first = {.start = range.start, .end = range.end, .changed = ++stores_};
  }
  return true;
}

[[gnu::noinline]] std::optional<wire::SackBlock> ReceiveBuffer::first_held(wire::SackBlock range) const {
  for (const Island& island : std::span{islands_}.first(island_count_)) {
    const wire::SackBlock both{.left = std::max(island.start, range.left), .right = std::min(island.end, range.right)};
    if (both.left < both.right) return both;
  }
  return std::nullopt;
}

void ReceiveBuffer::report(wire::SackBlocks& blocks, std::size_t most) const {
  std::array<Island, wire::SackBlocks::most(false)> latest;
  const auto chosen = std::span{latest}.first(std::min<std::size_t>(most - blocks.size(), island_count_));
  std::partial_sort_copy(
      islands_.begin(), islands_.begin() + island_count_, chosen.begin(), chosen.end(),
      [this](const Island& a, const Island& b) { return stores_ - a.changed < stores_ - b.changed; });
  for (const Island& island : chosen) blocks.push_back({.left = island.start, .right = island.end});
}

ByteView ReceiveBuffer::front() const {
  if (start_ == end_) return {};
  return ByteView{*pages_[slot_of(start_)]}.subspan(offset_of(start_),
                                                    std::min(unread().count(), page_size - offset_of(start_)));
}

// `count` is at most the size of front().
void ReceiveBuffer::consume(Bytes count, Pool<Page>& pool) {
  Page*& page = pages_[slot_of(start_)];
  start_ += count;
  if (count == Bytes{} || offset_of(start_) != 0) return;
  pool.destroy(page);
  page = nullptr;
}

void ReceiveBuffer::release_pages(Pool<Page>& pool) {
  for (Page*& page : pages_) {
    if (page != nullptr) pool.destroy(page);
    page = nullptr;
  }
}

}  // namespace headway::tcp
