// GLib asks RUNNING_ON_VALGRIND, and then takes slices from malloc and declares objects' parts.
#include <glib-object.h>
#include <stdio.h>

typedef struct { GObject parent; int visible; } Counter;
typedef struct { GObjectClass parent; } CounterClass;
typedef struct { long count; char *name; } CounterPrivate;
G_DEFINE_TYPE_WITH_PRIVATE(Counter, counter, G_TYPE_OBJECT)

static void counter_finalize(GObject *object) {
    g_free(((CounterPrivate *)counter_get_instance_private((Counter *)object))->name);
    G_OBJECT_CLASS(counter_parent_class)->finalize(object);
}

static void counter_class_init(CounterClass *class) { G_OBJECT_CLASS(class)->finalize = counter_finalize; }

static void counter_init(Counter *self) {
    CounterPrivate *private = counter_get_instance_private(self);
    private->count = self->visible = 1, private->name = g_strdup("name");
}

static Counter *volatile kept;

int main(int count, char **arguments) {
    for (int i = 0; i < 50; i++) {
        g_object_unref(g_object_new(counter_get_type(), NULL));
        CounterPrivate *box = g_rc_box_new0(CounterPrivate);
        box->count = i;
        g_rc_box_release(box);
        g_ref_string_release(g_ref_string_new_intern("text"));
    }
    kept = g_object_new(counter_get_type(), NULL);
    GList *list = g_list_append(g_list_append(NULL, "first"), "second"), *volatile node = list->next;
    list = g_list_remove(list, node->data);
    if (count > 1) printf("%p\n", node->data); // use-after-free
    printf("%u\n", g_list_length(list));
    g_list_free(list);
}
