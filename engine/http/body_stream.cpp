#include "engine/http/body_stream.hpp"

#include <algorithm>

#include "engine/cache/object.hpp"

namespace headway::http {

using cache::chunk_size;

BodyStream::BodyStream(const cache::Entry& object, std::uint64_t version, ByteRange range, cache::Reader& store)
    : object_(object), version_(version), left_(range), store_(store) {
  store_.pin(object_).hold();
}

std::optional<Slice> BodyStream::peek() {
  chunk_ = store_.find(cache::chunk_key(version_, left_.first / chunk_size));
  if (chunk_ == nullptr) return std::nullopt;
  const ByteView rest = chunk_->bytes().subspan(left_.first % chunk_size);
  return Slice{.bytes = rest.first(std::min(rest.size(), left_.size())), .pin = &store_.pin(*chunk_)};
}

bool BodyStream::advance(std::size_t size) {
  skip(size);
  if (left_.first % chunk_size != 0 && !done()) return false;
  chunk_->count_use();
  return true;
}

void BodyStream::fetch(origin::FileClient& files, origin::Waiter& waiter) const {
  fetch_from(left_.first / chunk_size, files, &waiter);
}

// Chunks are fetched in aligned groups, and sending the first of one group sends for the next.
void BodyStream::read_ahead(origin::FileClient& files) const {
  const std::uint64_t sent = (left_.first - 1) / chunk_size;
  const std::uint64_t ahead = sent + files.read_ahead();
  if (sent % files.read_ahead() == 0 && ahead * chunk_size < left_.end &&
      store_.find(cache::chunk_key(version_, ahead)) == nullptr) {
    fetch_from(ahead, files, nullptr);
  }
}

void BodyStream::fetch_from(std::uint64_t index, origin::FileClient& files, origin::Waiter* waiter) const {
  const std::uint64_t group_end = (index / files.read_ahead() + 1) * files.read_ahead();
  const std::uint64_t range_end = (left_.end + chunk_size - 1) / chunk_size;
  files.fetch_chunks(
      {.object = object_.id(), .version = version_, .first = index, .end = std::min(group_end, range_end)}, waiter);
}

}  // namespace headway::http
