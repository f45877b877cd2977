// Every fetch that is under way, by its URL, so that requests find one to share and purges find those to spoil.
#pragma once

#include <cstddef>
#include <cstdint>
#include <map>
#include <memory>
#include <string_view>
#include <vector>

#include "engine/proxy/fetch.hpp"

namespace headway::proxy {

// A target's key under each scheme.
std::vector<UrlKey> keys_of(SiteId site, const cache::Policy& policy, std::string_view authority,
                            std::string_view target);

class Flights {
 public:
  enum class Match : std::uint8_t { exact, prefix };

  explicit Flights(Context& context) : context_(context) {}

  Fetch& start(Errand errand);
  void remove(const Fetch& fetch);

  // One whose response may turn out to answer this request, or does. Null if there is none.
  [[nodiscard]] Fetch* to_follow(const Inquiry& inquiry) const;
  // Whether the origin has been asked about this stored response, or is sending its successor.
  [[nodiscard]] bool validates(const Inquiry& inquiry, const Response& stored) const;
  // One that is about to bring this byte. Null if there is none.
  [[nodiscard]] Fetch* bringing(const Inquiry& inquiry, const Response& response, std::uint64_t position) const;

  void spoil(const UrlKey& url, Match match);
  // Fetches under these prefixes start spoiled, until the next call.
  void bar(std::vector<UrlKey> prefixes) { barred_ = std::move(prefixes); }

  [[nodiscard]] std::size_t size() const { return fetches_.size(); }

 private:
  struct Key {
    UrlKey url;
    std::uint64_t number = 0;  // so that the oldest is found first

    friend auto operator<=>(const Key&, const Key&) = default;
  };

  template <typename Predicate>
  Fetch* find(const UrlKey& url, Predicate wanted) const;

  Context& context_;
  std::map<Key, std::unique_ptr<Fetch>> fetches_;
  std::vector<UrlKey> barred_;
  std::uint64_t started_ = 0;
};

}  // namespace headway::proxy
