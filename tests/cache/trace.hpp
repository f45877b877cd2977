// Plays one stream of requests to the store and to a plain LRU cache of the same size. The benchmark uses it too.
#pragma once

#include <cmath>
#include <cstdint>
#include <list>
#include <random>
#include <unordered_map>
#include <vector>

#include "engine/cache/store.hpp"

namespace headway::test {

struct Item {
  std::uint64_t name = 0;
  std::size_t size = 0;  // a power of two, which the store wastes nothing on
};

class Lru {
 public:
  explicit Lru(std::size_t capacity) : room_(capacity) {}

  // True for a hit.
  bool request(const Item& item) {
    if (const auto found = places_.find(item.name); found != places_.end()) {
      items_.splice(items_.begin(), items_, found->second);
      return true;
    }
    for (; room_ < item.size; items_.pop_back()) {
      room_ += items_.back().size;
      places_.erase(items_.back().name);
    }
    room_ -= item.size;
    places_[item.name] = items_.insert(items_.begin(), item);
    return false;
  }

 private:
  std::size_t room_;
  std::list<Item> items_;
  std::unordered_map<std::uint64_t, std::list<Item>::iterator> places_;
};

// The store, with one thread as both its worker and its writer.
class StoreClient {
 public:
  explicit StoreClient(std::size_t capacity) : arena_(capacity), store_({arena_.data(), capacity}, 1) {}

  bool request(const Item& item) {
    const cache::Key key{.index = item.name};
    const bool hit = reader().find(key) != nullptr;
    if (!hit) {
      while (!store_.make_room(item.size)) turn();
      store_.publish(*store_.draft(key, item.size));
    }
    reader().find(key)->count_use();
    turn();
    return hit;
  }

 private:
  [[nodiscard]] cache::Reader& reader() const { return store_.reader(0); }
  void turn() {
    reader().quiesce();
    store_.collect();
  }

  ZeroedArray<std::uint8_t> arena_;
  cache::Store store_;
};

struct HitRatios {
  double store = 0;
  double lru = 0;
};

// Items of 1 to 64 KiB that would fill the cache ten times, with a Zipf popularity of exponent 0.9. After each round of
// as many requests as there are items comes a scan: a cacheful of items that are never asked for again. The ratios are
// of the popular requests, after the first round.
inline HitRatios play_zipf_with_scans(std::size_t capacity, int rounds) {
  std::mt19937 random{9111};
  std::uint64_t names = 0;
  const auto make_item = [&] { return Item{.name = names++, .size = std::size_t{1024} << (random() % 7)}; };

  std::vector<Item> items;
  std::vector<double> weights;
  for (std::size_t total = 0; total < 10 * capacity; total += items.back().size) {
    items.push_back(make_item());
    weights.push_back(std::pow(static_cast<double>(items.size()), -0.9));
  }
  std::discrete_distribution<std::size_t> popularity{weights.begin(), weights.end()};

  StoreClient store{capacity};
  Lru lru{capacity};
  HitRatios ratios;
  for (int round = 0; round <= rounds; ++round) {
    const double share = round == 0 ? 0 : 1.0 / rounds / static_cast<double>(items.size());
    for (std::size_t left = items.size(); left > 0; --left) {
      const Item& item = items[popularity(random)];
      if (store.request(item)) ratios.store += share;
      if (lru.request(item)) ratios.lru += share;
    }
    for (std::size_t scanned = 0; scanned < capacity;) {
      const Item item = make_item();
      store.request(item);
      lru.request(item);
      scanned += item.size;
    }
  }
  return ratios;
}

}  // namespace headway::test
