// Walks through a body that is kept in chunks, whichever version of HTTP carries it. One worker owns it.
#pragma once

#include <cstdint>
#include <optional>

#include "engine/base/slice.hpp"
#include "engine/cache/store.hpp"
#include "engine/http/response.hpp"
#include "engine/origin/file_client.hpp"

namespace headway::http {

// It pins the object, which keeps that version of the file open, and no chunk: those are pinned by whoever sends them.
class BodyStream {
 public:
  BodyStream(const cache::Entry& object, ByteRange range, cache::Reader& store, origin::FileClient& files);
  BodyStream(const BodyStream&) = delete;
  BodyStream& operator=(const BodyStream&) = delete;
  ~BodyStream() { store_.pin(object_).release(); }

  [[nodiscard]] bool done() const { return left_.size() == 0; }

  // The next bytes, or nothing if the store lacks them.
  [[nodiscard]] std::optional<Slice> peek() const;
  // Moves past what peek() gave, and sends for what will be needed soon.
  void advance();
  // Sends for what peek() lacked.
  void fetch(origin::Waiter& waiter) { fetch_from(left_.first / cache::chunk_size, &waiter); }

 private:
  void fetch_from(std::uint64_t index, origin::Waiter* waiter);

  const cache::Entry& object_;
  std::uint64_t version_;
  ByteRange left_;
  cache::Reader& store_;
  origin::FileClient& files_;
};

}  // namespace headway::http
