// An intrusive doubly linked list: joining and leaving cost no allocation and no search. One thread owns it.
#pragma once

#include <cassert>

namespace headway {

// A base class that lets an object be in one List<T, Tag> at a time.
template <typename Tag>
class ListHook {
 public:
  ListHook() = default;
  ListHook(const ListHook&) = delete;
  ListHook& operator=(const ListHook&) = delete;
  ~ListHook() = default;

  [[nodiscard]] bool linked() const { return next_ != nullptr; }

  // Leaves whichever list it is in, if any.
  void unlink() {
    if (!linked()) return;
    previous_->next_ = next_;
    next_->previous_ = previous_;
    next_ = nullptr;
  }

 private:
  template <typename, typename>
  friend class List;

  ListHook* previous_ = nullptr;
  ListHook* next_ = nullptr;
};

template <typename T, typename Tag>
class List {
 public:
  List() { ends_.previous_ = ends_.next_ = &ends_; }

  [[nodiscard]] bool empty() const { return ends_.next_ == &ends_; }
  [[nodiscard]] T& front() const { return static_cast<T&>(*ends_.next_); }
  [[nodiscard]] T& back() const { return static_cast<T&>(*ends_.previous_); }
  // Null at the ends.
  [[nodiscard]] T* first() const { return item_at(ends_.next_); }
  [[nodiscard]] T* after(const ListHook<Tag>& item) const { return item_at(item.next_); }
  [[nodiscard]] T* before(const ListHook<Tag>& item) const { return item_at(item.previous_); }

  void push_back(T& item) { insert_before(ends_, item); }
  void push_front(T& item) { insert_before(*ends_.next_, item); }  // NOLINT(*NonNullParamChecker): it is a ring

  // Into whichever list holds `next`.
  static void insert_before(ListHook<Tag>& next, T& item) {
    ListHook<Tag>& hook = item;
    assert(!hook.linked());
    hook.previous_ = next.previous_;
    hook.next_ = &next;
    next.previous_->next_ = &hook;
    next.previous_ = &hook;
  }

  T& pop_front() {
    T& item = front();
    ends_.next_->unlink();
    return item;
  }

 private:
  [[nodiscard]] T* item_at(ListHook<Tag>* hook) const { return hook == &ends_ ? nullptr : static_cast<T*>(hook); }

  ListHook<Tag> ends_;
};

}  // namespace headway
