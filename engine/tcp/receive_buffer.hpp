// Bytes that arrived out of order, or that the application has not taken yet. Attached to a connection only while it
// holds some. One worker owns it.
#pragma once

#include <array>
#include <cstdint>
#include <optional>

#include "engine/base/pool.hpp"
#include "engine/wire/tcp_header.hpp"

namespace headway::tcp {

// A byte's place follows from its sequence number, so overlapping and tiny segments cost no more than large ones.
class ReceiveBuffer {
 public:
  static constexpr std::uint32_t page_size = 4096;
  static constexpr std::uint32_t page_count = 64;
  // One page short, since the first byte can lie anywhere in its page.
  static constexpr Bytes capacity{(page_count - 1) * page_size};

  using Page = std::array<std::uint8_t, page_size>;

  explicit ReceiveBuffer(wire::Seq start) : start_(start), end_(start) {}

  // Follows the bytes that are in order.
  [[nodiscard]] wire::Seq end() const { return end_; }
  [[nodiscard]] Bytes unread() const { return end_ - start_; }
  [[nodiscard]] bool has_gap() const { return island_count_ != 0; }
  [[nodiscard]] bool empty() const { return start_ == end_ && !has_gap(); }

  // The bytes must lie at or after end(), and within `capacity` of the first unread one. False if they were not kept.
  [[nodiscard]] bool store(wire::Seq seq, ByteView bytes, Pool<Page>& pool);
  // The first unread bytes that are contiguous in memory.
  [[nodiscard]] ByteView front() const;
  void consume(Bytes count, Pool<Page>& pool);
  void release_pages(Pool<Page>& pool);

  // The first part of `range` that is already held beyond a gap.
  [[nodiscard]] std::optional<wire::SackBlock> first_held(wire::SackBlock range) const;
  // RFC 2018 §4: appends what is held beyond gaps, the latest to have changed first, until there are `most` blocks.
  void report(wire::SackBlocks& blocks, std::size_t most) const;

 private:
  // Bytes beyond a gap.
  struct Island {
    wire::Seq start;
    wire::Seq end;
    std::uint32_t changed = 0;  // by which store
  };

  static std::uint32_t slot_of(wire::Seq seq) { return seq.value() / page_size % page_count; }
  static std::uint32_t offset_of(wire::Seq seq) { return seq.value() % page_size; }

  [[nodiscard]] bool allocate(Island range, Pool<Page>& pool);
  [[nodiscard]] bool record(Island range);

  wire::Seq start_;
  wire::Seq end_;
  std::uint32_t island_count_ = 0;
  std::uint32_t stores_ = 0;
  std::array<Island, 32> islands_{};  // in order, and none touches another
  std::array<Page*, page_count> pages_{};
};

}  // namespace headway::tcp
