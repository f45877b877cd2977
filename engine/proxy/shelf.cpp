#include "engine/proxy/shelf.hpp"

#include <algorithm>
#include <cassert>

#include "engine/cache/look_up.hpp"
#include "engine/cache/object.hpp"
#include "engine/cache/vary.hpp"

namespace headway::proxy {
namespace {

using cache::Entry;
using cache::FamilyId;
using cache::StoredResponse;
using cache::VaryMarker;

// Bounds on how long the lock is held.
constexpr std::uint64_t max_chunks_probed = 4096;
constexpr std::size_t max_places_swept = 8192;

cache::Key key_of(const UrlKey& url) {
  return {.space = cache::site_space(static_cast<std::uint32_t>(url.site)), .name = url.name};
}

bool is_marker(const Entry* entry) {
  return entry != nullptr && cache::kind_of(*entry) == cache::StoredKind::marker;
}

std::shared_ptr<const Response> unpack(cache::Hold entry) {
  if (!entry) return nullptr;
  const StoredResponse& stored = StoredResponse::in(*entry);
  return std::make_shared<Response>(Response{.status = stored.status(),
                                             .reason = std::string{stored.reason()},
                                             .fields = stored.field_list(),
                                             .received = stored.representation().date,
                                             .freshness = stored.freshness(),
                                             .size = stored.size(),
                                             .version = stored.version(),
                                             .entry = std::make_shared<cache::Hold>(std::move(entry))});
}

bool has_same_body(const Entry* entry, const Response& response) {
  return entry != nullptr && StoredResponse::in(*entry).version() == response.version;
}

// RFC 9111 §4: of two responses that overtake each other, the more recent is to be used.
bool is_more_recent(const Entry* entry, const Filing& filing) {
  return entry != nullptr &&
         StoredResponse::in(*entry).freshness().born > std::max(filing.requested, filing.response.freshness.born);
}

}  // namespace

std::uint64_t Shelf::new_version() {
  const auto lock = store_.lock();
  return store_.new_version();
}

void Shelf::assign_key(const Inquiry& inquiry) {
  [[maybe_unused]] const bool fits =
      key_.assign(static_cast<std::uint32_t>(inquiry.url.site), inquiry.resource(), inquiry.policy);
  assert(fits);
}

Shelf::Path Shelf::path_of(const Inquiry& inquiry) {
  assign_key(inquiry);
  const Entry* entry = store_.find(key_.url());
  if (!is_marker(entry)) return {.response = entry};
  const VaryMarker& marker = VaryMarker::in(*entry);
  const auto variant = key_.variant(marker.names(), marker.generation(), inquiry.fields());
  return {.marker = entry, .response = variant ? store_.find(*variant) : nullptr};
}

Lookup Shelf::look_up(const Inquiry& inquiry, Instant now) {
  assign_key(inquiry);
  auto lock = store_.lock();
  const cache::Found found = cache::look_up(store_, key_, inquiry.fields(), true, now);
  const Entry* top = store_.find(key_.url());
  std::string vary{is_marker(top) ? VaryMarker::in(*top).names() : ""};
  cache::Hold entry = store_.hold(found.entry);
  lock.unlock();
  return {.verdict = found.verdict, .stored = unpack(std::move(entry)), .vary = std::move(vary)};
}

std::shared_ptr<const Response> Shelf::response_in(const Entry& entry) const {
  const auto lock = store_.lock();
  return unpack(store_.hold(&entry));
}

SharedBytes Shelf::read(const Response& response, std::uint64_t position) const {
  if (response.has_inline_body()) return {response.inline_body().subspan(position), response.entry};
  const auto lock = store_.lock();
  const Entry* chunk = store_.find(cache::chunk_key(response.version, position / chunk_size));
  if (chunk == nullptr) return {};
  if (response.entry) chunk->count_use();  // those who wait for one fetch are one use between them
  return {chunk->bytes().subspan(position % chunk_size), std::make_shared<cache::Hold>(store_.hold(chunk))};
}

std::optional<ByteRange> Shelf::first_gap(const Response& response, ByteRange range) const {
  if (response.stored_whole()) return std::nullopt;
  const auto lock = store_.lock();
  const std::uint64_t end = chunks_in(range.end);
  const auto skip = [&](std::uint64_t index, bool present) {
    for (const std::uint64_t limit = std::min(end, index + max_chunks_probed); index < limit; ++index) {
      if ((store_.find(cache::chunk_key(response.version, index)) != nullptr) != present) return index;
    }
    return end;
  };
  const std::uint64_t first = skip(range.first / chunk_size, true);
  if (first == end) return std::nullopt;
  const std::uint64_t next = skip(first, false);
  const std::uint64_t size = response.size.value_or(open_end);
  return ByteRange{first * chunk_size, next < chunks_in(size) ? next * chunk_size : size};
}

Put Shelf::put(const Inquiry& inquiry, const Filing& filing) {
  const Response& response = filing.response;
  const cache::ResponseImage image{response.head(), response.freshness, response.received, *response.size,
                                   response.version};
  const auto lock = store_.lock();
  const Path path = path_of(inquiry);
  if (filing.renews && !has_same_body(path.response, response)) return Put::outdated;
  if (is_more_recent(path.response, filing)) return filing.renews ? Put::stored : Put::outdated;

  // A change of Vary starts a new generation, which ends every variant of the old.
  const std::string_view vary = cache::names_to_file_under(
      filing.vary, path.marker != nullptr ? VaryMarker::in(*path.marker).names() : "", inquiry.fields());
  const bool varies = !vary.empty();
  const bool marked = path.marker != nullptr && VaryMarker::in(*path.marker).names() == vary;
  const std::uint64_t generation = marked ? VaryMarker::in(*path.marker).generation() : store_.new_version();
  const auto key = varies ? key_.variant(vary, generation, inquiry.fields()) : key_.url();
  if (!key || !(filing.inline_body.empty() ? image.fits(key->name) : image.fits_inline(key->name))) {
    return Put::too_large;
  }

  const auto draft = store_.draft(*key, image.size(filing.inline_body));
  if (!draft) return Put::no_room;
  if (varies && !marked && !put_marker(vary, generation)) {
    store_.discard(*draft);
    return Put::no_room;
  }
  image.write(draft->bytes, filing.inline_body);
  if (varies) store_.families().add_member(FamilyId{generation}, *draft->entry);
  if (filing.inline_body.size() < *response.size) {
    store_.families().add_head(FamilyId{response.version}, *draft->entry, chunks_in(*response.size));
  }
  publish(*draft);
  return Put::stored;
}

bool Shelf::put_marker(std::string_view names, std::uint64_t generation) {
  const auto draft = store_.draft(key_.url(), VaryMarker::size(names));
  if (!draft) return false;
  VaryMarker::write(draft->bytes, names, generation);
  store_.families().add_head(FamilyId{generation}, *draft->entry, 0);
  publish(*draft);
  return true;
}

bool Shelf::put_chunk(std::uint64_t version, std::uint64_t index, ByteView bytes) {
  const cache::Key key = cache::chunk_key(version, index);
  auto lock = store_.lock();
  if (store_.find(key) != nullptr) return true;
  const auto draft = store_.draft(key, bytes.size());
  if (!draft) return false;
  lock.unlock();
  std::ranges::copy(bytes, draft->bytes.begin());
  lock.lock();
  publish(*draft);
  store_.families().add_member(FamilyId{version}, *draft->entry);
  return true;
}

// The request that brought it is its first use.
void Shelf::publish(const cache::Store::Draft& draft) {
  draft.entry->count_use();
  store_.publish(draft);
}

void Shelf::claim(std::uint64_t version) {
  const auto lock = store_.lock();
  store_.families().claim(FamilyId{version});
}

void Shelf::end_claim(std::uint64_t version) {
  const auto lock = store_.lock();
  store_.families().end_claim(FamilyId{version});
}

bool Shelf::reserve(std::uint64_t version, std::uint64_t chunks) {
  const auto lock = store_.lock();
  return store_.families().reserve(FamilyId{version}, chunks);
}

void Shelf::erase(const Inquiry& inquiry, const Response& response) {
  const auto lock = store_.lock();
  const Entry* entry = path_of(inquiry).response;
  if (has_same_body(entry, response)) store_.erase(*entry);
}

std::uint64_t Shelf::erase(const UrlKey& url) {
  const auto lock = store_.lock();
  const Entry* entry = store_.find(key_of(url));
  return entry != nullptr ? erase_url(*entry) : 0;
}

// Variants and chunks are out of reach at once, and the store erases them as orphans.
std::uint64_t Shelf::erase_url(const Entry& entry) {
  store_.erase(entry);
  return is_marker(&entry) ? store_.families().members(FamilyId{VaryMarker::in(entry).generation()}) : 1;
}

std::uint64_t Shelf::erase_some(std::span<const UrlKey> prefixes, std::optional<std::size_t>& place) {
  const auto lock = store_.lock();
  const std::size_t end = std::min(*place + max_places_swept, store_.places());
  std::uint64_t count = 0;
  for (std::size_t at = *place; at < end; ++at) {
    const Entry* entry = store_.entry_at(at);
    if (entry == nullptr || entry->key().index != 0 || entry->key().name.empty()) continue;
    const auto covers = [key = entry->key()](const UrlKey& prefix) {
      return key.space == key_of(prefix).space && key.name.starts_with(prefix.name);
    };
    if (std::ranges::any_of(prefixes, covers)) count += erase_url(*entry);
  }
  place = end < store_.places() ? std::optional{end} : std::nullopt;
  return count;
}

void Shelf::collect() {
  const auto lock = store_.lock();
  store_.collect();
}

}  // namespace headway::proxy
