#include "engine/proxy/spool.hpp"

#include <algorithm>
#include <cassert>
#include <vector>

namespace headway::proxy {

// Its bytes never move, since pieces point at them while more are added.
class Spool::Block {
 public:
  Block(std::size_t size, std::size_t& buffered) : size_(size), buffered_(buffered) {
    bytes_.reserve(size);
    buffered_ += size;
  }
  Block(const Block&) = delete;
  Block& operator=(const Block&) = delete;
  ~Block() { buffered_ -= size_; }

  [[nodiscard]] ByteView bytes() const { return bytes_; }
  [[nodiscard]] std::size_t room() const { return size_ - bytes_.size(); }
  void append(ByteView more) { bytes_.insert(bytes_.end(), more.begin(), more.end()); }

 private:
  std::vector<std::uint8_t> bytes_;
  std::size_t size_;
  std::size_t& buffered_;
};

void Spool::append(ByteView bytes) {
  assert(bytes.size() <= limit_ - held_.end);
  while (!bytes.empty()) {
    if (blocks_.empty() || blocks_.back()->room() == 0) {
      const std::size_t size = std::min(chunk_size - held_.end % chunk_size, limit_ - held_.end);
      blocks_.push_back(std::make_shared<Block>(size, buffered_));
    }
    const ByteView part = bytes.first(std::min(bytes.size(), blocks_.back()->room()));
    blocks_.back()->append(part);
    held_.end += part.size();
    bytes = bytes.subspan(part.size());
  }
}

SharedBytes Spool::read(std::uint64_t position) const {
  if (position < held_.first || position >= held_.end) return {};
  const std::shared_ptr<Block>& block = blocks_[position / chunk_size - held_.first / chunk_size];
  return {block->bytes().subspan(position - std::max(chunk_start(position), held_.first)), block};
}

void Spool::drop_before(std::uint64_t position) {
  while (chunk_start(held_.first) + chunk_size <= std::min(position, held_.end)) {
    blocks_.pop_front();
    held_.first = chunk_start(held_.first) + chunk_size;
  }
}

}  // namespace headway::proxy
