// Walks through a body that is kept in chunks, whichever version of HTTP carries it. One worker owns it.
#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>

#include "engine/base/slice.hpp"
#include "engine/cache/store.hpp"
#include "engine/http/response.hpp"
#include "engine/origin/file_client.hpp"

namespace headway::http {

// It pins the object, which keeps that version of a file open, and no chunk: those are pinned by whoever sends them.
class BodyStream {
 public:
  BodyStream(const cache::Entry& object, std::uint64_t version, ByteRange range, cache::Reader& store);
  BodyStream(const BodyStream&) = delete;
  BodyStream& operator=(const BodyStream&) = delete;
  ~BodyStream() { store_.pin(object_).release(); }

  [[nodiscard]] const cache::Entry& object() const { return object_; }
  [[nodiscard]] ByteRange left() const { return left_; }
  [[nodiscard]] bool done() const { return left_.size() == 0; }

  // The next bytes, or nothing if the store lacks them.
  [[nodiscard]] std::optional<Slice> peek();
  // Moves past some of what peek() has just given. True if that was the last of it.
  bool advance(std::size_t size);
  // Moves past bytes that were had from elsewhere.
  void skip(std::size_t size) { left_.first += size; }

  // For a file: sends for what peek() lacked.
  void fetch(origin::FileClient& files, origin::Waiter& waiter) const;
  // Likewise, once advance() has finished a chunk: sends for what will be needed soon.
  void read_ahead(origin::FileClient& files) const;

 private:
  void fetch_from(std::uint64_t index, origin::FileClient& files, origin::Waiter* waiter) const;

  const cache::Entry& object_;
  std::uint64_t version_;
  ByteRange left_;
  cache::Reader& store_;
  const cache::Entry* chunk_ = nullptr;  // that peek() found
};

}  // namespace headway::http
