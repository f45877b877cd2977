#include "engine/http/body_stream.hpp"

#include <algorithm>

#include "engine/cache/object.hpp"

namespace headway::http {

using cache::chunk_size;

BodyStream::BodyStream(const cache::Entry& object, ByteRange range, cache::Reader& store, origin::FileClient& files)
    : object_(object), version_(cache::Object::in(object).version()), left_(range), store_(store), files_(files) {
  store_.pin(object_).hold();
}

std::optional<Slice> BodyStream::peek() const {
  const cache::Entry* chunk = store_.find(cache::chunk_key(version_, left_.first / chunk_size));
  if (chunk == nullptr) return std::nullopt;
  const ByteView rest = chunk->bytes().subspan(left_.first % chunk_size);
  return Slice{.bytes = rest.first(std::min(rest.size(), left_.size())), .pin = &store_.pin(*chunk)};
}

// Chunks are fetched in aligned groups, and entering one group sends for the next.
void BodyStream::advance() {
  const std::uint64_t index = left_.first / chunk_size;
  if (const cache::Entry* chunk = store_.find(cache::chunk_key(version_, index))) chunk->count_use();
  left_.first = std::min((index + 1) * chunk_size, left_.end);

  const std::uint64_t ahead = index + files_.read_ahead();
  if (index % files_.read_ahead() == 0 && ahead * chunk_size < left_.end &&
      store_.find(cache::chunk_key(version_, ahead)) == nullptr) {
    fetch_from(ahead, nullptr);
  }
}

void BodyStream::fetch_from(std::uint64_t index, origin::Waiter* waiter) {
  const std::uint64_t group_end = (index / files_.read_ahead() + 1) * files_.read_ahead();
  const std::uint64_t range_end = (left_.end + chunk_size - 1) / chunk_size;
  files_.fetch_chunks(
      {.object = object_.id(), .version = version_, .first = index, .end = std::min(group_end, range_end)}, waiter);
}

}  // namespace headway::http
