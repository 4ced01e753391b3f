struct S { int a[3]; char *s; };
struct T { float f; S t; };
union U { float a[10]; float b[20]; int i; };
struct WithUnion { double before; U u; double after; };
struct Flexible { long length; short tail[]; };
struct Old { long length; short tail[1]; };
struct Holder { float before; alignas(8) char room[24]; float after; };
struct Flags { unsigned low : 3, high : 9; float weight; };
struct Base { float x; };
struct Other { double y; };
struct Derived : Base, Other { int z[2]; float w; };
struct Sibling : Base { short q; };
struct Left : virtual Base { int l; };
struct Right : virtual Base { int r; };
struct Diamond : Left, Right { int d; };
enum Colour { RED };

S s; T t; U u; WithUnion with_union; Flexible flexible; Old old; Holder holder; Flags flags; Base base;
Other other; Derived derived; Sibling sibling; Right right; Diamond diamond; Colour colour;
int an_int; unsigned an_unsigned; float a_float; double a_double; short a_short; char *text; void *anything;
volatile int a_volatile; int hundred[100]; S eight[8];
int main() {}
